#include "vdbtools/platform/output_file.h"

#include "tests/support/support.h"

namespace vdbtools::test {
namespace {

namespace fs = std::filesystem;
using Output = FileTest;

TEST_F(Output, AnOlderFileSurvivesUntilTheCommit) {
    const fs::path path = write("a.stl", "old");
    {
        OutputFile abandoned(path);
        abandoned.write("half");
        abandoned.finish();
    }
    EXPECT_EQ(std::distance(fs::directory_iterator(folder), {}), 1);
    OutputFile file(path);
    file.write("new");
    EXPECT_EQ(contentOf(path), "old");
    file.commit();
    EXPECT_EQ(contentOf(path), "new");
}

TEST_F(Output, KeepsLinksAndPermissions) {
    const fs::path path = write("a.stl", "old");
    fs::permissions(path, fs::perms::owner_all);
    fs::create_symlink(path, folder / "link.stl");
    OutputFile file(folder / "link.stl");
    file.write("new");
    file.commit();
    EXPECT_EQ(contentOf(path), "new");
    EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_all);
}

TEST_F(Output, BadPlacesAreRefusedAtOnce) {
    EXPECT_THROW(OutputFile(folder / "missing" / "a.stl"), IoError);
    EXPECT_THROW(OutputFile{folder}, IoError);
}

}  // namespace
}  // namespace vdbtools::test
