// Reconstructs a scan, and gives the solid the scan's colours and other attributes.

#include <iostream>

#include "vdbtools/io.h"
#include "vdbtools/model.h"
#include "vdbtools/reconstruct.h"

using namespace vdbtools;

int main(int argc, char** argv) {
    try {
        if (argc != 3) throw InvalidArgument("usage: coloured_solid SCAN OUTPUT");
        const Model scan = readModel(argv[1]);
        if (!scan.points) throw BadInput("the scan must be points");
        const Grid grid = reconstruct(*scan.points, {}).grid;
        const Model solid =
            inheriting(Model::of(grid), inheritanceOf(scan, {.points = PointValues::Averaged}));
        writeModel(argv[2], solid);
        for (const std::string& name : solid.attributeNames()) std::cout << name << '\n';
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
