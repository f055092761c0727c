// VTK's legacy format, up to version 5.1, as text or big-endian binary.

#include <fmt/format.h>

#include <map>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/scene/tube_formats.h"

namespace vdbtools {
namespace {

class LegacyVtkReader {
public:
    explicit LegacyVtkReader(const InputFile& file)
        : file_(file), rest_(trim(file.text()).data(), file.text().end()) {
        takeLine(rest_);
        takeLine(rest_);
        const std::string_view line = nextLine();
        binary_ = lowerCase(line) == "binary";
        if (!binary_ && lowerCase(line) != "ascii")
            file.failAt(line, "a VTK file's third line must be ASCII or BINARY");
    }

    VtkLines read() {
        for (std::string_view line = nextLine(); !line.empty(); line = nextLine()) {
            const std::string keyword = lowerCase(takeWord(line));
            if (!readGeometry(keyword, line) && !readAttribute(keyword, line))
                file_.failAt(line, fmt::format("'{}' is no keyword of VTK", excerpt(keyword)));
        }
        return std::move(lines_);
    }

private:
    std::string_view nextLine() {
        std::string_view line;
        while (line.empty() && !rest_.empty()) line = takeLine(rest_);
        return line;
    }

    bool comesNext(std::string_view keyword) const {
        std::string_view ahead = rest_.substr(0, 256);
        return lowerCase(takeWord(ahead)) == keyword;
    }

    Scalar scalarNamed(std::string_view type) const {
        static const std::map<std::string, Scalar> types{
            {"float", {'F', 4}},         {"double", {'F', 8}},         {"int", {'I', 4}},
            {"unsigned_int", {'U', 4}},  {"long", {'I', 8}},           {"unsigned_long", {'U', 8}},
            {"short", {'I', 2}},         {"unsigned_short", {'U', 2}}, {"char", {'I', 1}},
            {"unsigned_char", {'U', 1}}, {"signed_char", {'I', 1}},    {"vtkidtype", {'I', 4}},
            {"vtktypeint32", {'I', 4}},  {"vtktypeint64", {'I', 8}},   {"vtktypeuint64", {'U', 8}},
            {"vtktypeuint32", {'U', 4}}, {"vtktypeint16", {'I', 2}},   {"vtktypeuint16", {'U', 2}},
            {"vtktypeint8", {'I', 1}},   {"vtktypeuint8", {'U', 1}}};
        const auto found = types.find(lowerCase(type));
        if (found == types.end())
            file_.failAt(rest_, fmt::format("arrays of the type '{}' are not read", excerpt(type)));
        return found->second;
    }

    std::vector<double> numbers(size_t tuples, size_t each, std::string_view type) {
        const Scalar scalar = scalarNamed(type);
        const size_t bytes = binary_ ? scalar.size : 1;
        if (each > 0 && tuples > rest_.size() / bytes / each) file_.failAt(rest_, "the file is cut short");
        std::vector<double> values(tuples * each);
        for (double& value : values) {
            value = binary_ ? scalar.load(rest_.data(), true) : takeNumber(file_, rest_);
            if (binary_) rest_.remove_prefix(bytes);
        }
        return values;
    }

    /// From version 5 on, offsets and points are two arrays. Before, each cell began with its count.
    template <class Cells>
    void readCells(std::string_view line, Cells& into) {
        const size_t cells = takeCount(file_, line);
        const size_t size = takeCount(file_, line);
        if (comesNext("offsets")) {
            const auto array = [&](size_t count) {
                std::string_view head = nextLine();
                takeWord(head);
                return numbers(count, 1, takeWord(head));
            };
            into.offsets = array(cells);
            if (cells > 0) into.offsets.erase(into.offsets.begin());
            into.connectivity = array(size);
            return;
        }
        double left = 0;
        for (const double number : numbers(size, 1, "int")) {
            if (left > 0) into.connectivity.push_back(number);
            if (left <= 0) into.offsets.push_back(static_cast<double>(into.connectivity.size()) + number);
            left = left > 0 ? left - 1 : number;
        }
    }

    bool readGeometry(const std::string& keyword, std::string_view line) {
        if (keyword == "dataset") {
            const std::string kind = lowerCase(takeWord(line));
            if (kind != "polydata" && kind != "unstructured_grid")
                file_.fail(fmt::format(
                    "VTK's {} is not read; save an image as NRRD, or extract the surface, with ParaView",
                    excerpt(kind)));
        } else if (keyword == "points") {
            const size_t count = takeCount(file_, line);
            lines_.coordinates = numbers(count, 3, takeWord(line));
        } else if (keyword == "lines" || keyword == "cells") {
            readCells(line, lines_);
        } else if (keyword == "polygons" || keyword == "triangle_strips") {
            readCells(line, keyword == "polygons" ? lines_.polygons : lines_.strips);
        } else if (keyword == "vertices") {
            VtkLines::Cells lone;
            readCells(line, lone);
            lines_.cellsBefore = lone.offsets.size();
        } else if (keyword == "cell_types") {
            lines_.types = numbers(takeCount(file_, line), 1, "int");
        } else {
            return keyword == "metadata" && skipMetadata();
        }
        return true;
    }

    /// It ends at a blank line.
    bool skipMetadata() {
        while (!takeLine(rest_).empty()) continue;
        return true;
    }

    /// As text, each has a line. In binary, each follows its length, whose first two bits give its own size.
    void skipStrings(size_t count) {
        for (; count > 0; --count) {
            if (rest_.empty()) file_.failAt(rest_, "the file is cut short");
            if (!binary_) {
                takeLine(rest_);
                continue;
            }
            const auto first = static_cast<std::uint8_t>(rest_[0]);
            const std::string_view head = rest_.substr(0, 8 >> (first >> 6));
            size_t length = first & 63;
            for (const char byte : head.substr(1)) length = length << 8 | static_cast<std::uint8_t>(byte);
            rest_.remove_prefix(std::min(rest_.size(), head.size() + length));
        }
    }

    void readArray(std::string_view name, size_t tuples, size_t each, std::string_view type) {
        if (type == "string" || type == "utf8_string") {
            skipStrings(tuples * each);
        } else if (type == "bit") {
            numbers(binary_ ? (tuples * each + 7) / 8 : tuples * each, 1, "char");
        } else {
            keep({std::string(name), numbers(tuples, each, type), each, scalarNamed(type)});
        }
    }

    void keep(VtkLines::Array array) {
        if (arrays_ == nullptr) return;
        auto& wide = arrays_ == &lines_.arrays ? lines_.wideArrays : lines_.wideCellArrays;
        (array.width == 1 ? *arrays_ : wide).push_back(std::move(array));
    }

    void readField(size_t arrays) {
        while (arrays > 0) {
            std::string_view line = nextLine();
            const std::string_view name = takeWord(line);
            if (name == "METADATA" && skipMetadata()) continue;
            --arrays;
            const size_t each = takeCount(file_, line);
            const size_t tuples = takeCount(file_, line);
            readArray(name, tuples, each, takeWord(line));
        }
    }

    bool readAttribute(const std::string& keyword, std::string_view line) {
        static const std::map<std::string, size_t> widths{
            {"vectors", 3},    {"normals", 3},    {"tensors", 9},     {"tensors6", 6},
            {"edge_flags", 1}, {"global_ids", 1}, {"pedigree_ids", 1}};
        if (keyword == "point_data" || keyword == "cell_data") {
            arrays_ = keyword == "point_data" ? &lines_.arrays : &lines_.cellArrays;
            tuples_ = takeCount(file_, line);
            return true;
        }
        const std::string_view name = takeWord(line);
        const std::string_view colours = binary_ ? "unsigned_char" : "float";
        if (keyword == "field") {
            readField(takeCount(file_, line));
        } else if (keyword == "scalars") {
            const std::string_view type = takeWord(line);
            const size_t each = trim(line).empty() ? 1 : takeCount(file_, line);
            if (comesNext("lookup_table")) nextLine();
            readArray(name, tuples_, each, type);
        } else if (keyword == "lookup_table") {
            numbers(takeCount(file_, line), 4, colours);
        } else if (keyword == "color_scalars") {
            const size_t each = takeCount(file_, line);
            readArray(each >= 3 ? "Cd" : name, tuples_, each, colours);
        } else if (keyword == "texture_coordinates") {
            const size_t each = takeCount(file_, line);
            readArray("uv", tuples_, each, takeWord(line));
        } else if (widths.contains(keyword)) {
            readArray(keyword == "normals" ? "N" : name, tuples_, widths.at(keyword), takeWord(line));
        } else {
            return false;
        }
        return true;
    }

    const InputFile& file_;
    std::string_view rest_;
    bool binary_ = false;
    std::vector<VtkLines::Array>* arrays_ = nullptr;  ///< Where those that are read belong.
    size_t tuples_ = 0;
    VtkLines lines_;
};

}  // namespace

VtkLines readLegacyVtk(const InputFile& file) {
    return LegacyVtkReader(file).read();
}

}  // namespace vdbtools
