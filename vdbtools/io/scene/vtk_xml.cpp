// VTK's .vtp and .vtu. An array is text, or bytes after a header of sizes: in place as base 64, or appended
// to the XML. Compressed bytes come in blocks.

#include <fmt/format.h>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/deflate.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/scene/tube_formats.h"
#include "vdbtools/io/xml.h"

namespace vdbtools {
namespace {

/// Raw bytes, or base 64, in which padding may also come in the middle.
class VtkByteStream {
public:
    VtkByteStream(const InputFile& file, std::string_view data, bool encoded)
        : file_(file), data_(data), encoded_(encoded) {}

    std::string take(double wanted) {
        if (!(wanted <= static_cast<double>(data_.size()))) file_.fail("an array is cut short");
        const auto count = static_cast<size_t>(wanted);
        if (!encoded_) return std::string(std::exchange(data_, data_.substr(count)).substr(0, count));
        constexpr std::string_view kBase64 =
            "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
        std::string bytes;
        for (; bytes.size() < count; data_.remove_prefix(1)) {
            if (!data_.empty() && data_[0] == '=') held_ = 0;
            if (!data_.empty() && (data_[0] == '=' || isSpace(data_[0]))) continue;
            const size_t digit = data_.empty() ? std::string::npos : kBase64.find(data_[0]);
            if (digit == std::string::npos) file_.fail("an array is cut short or damaged");
            bits_ = bits_ << 6 | digit;
            if ((held_ += 6) >= 8) bytes += static_cast<char>(bits_ >> (held_ -= 8));
        }
        return bytes;
    }

private:
    const InputFile& file_;
    std::string_view data_;
    bool encoded_;
    size_t bits_ = 0;
    int held_ = 0;
};

class XmlVtkReader {
public:
    explicit XmlVtkReader(const InputFile& file) : file_(file) {
        const std::string_view text = file.text();
        const size_t appended = text.find("<AppendedData");
        std::string xml(text.substr(0, appended));
        if (appended != std::string::npos) {
            const size_t mark = text.find('_', appended);
            if (mark == std::string::npos) file.fail("the file is cut short");
            appendedRaw_ = text.substr(appended, mark - appended).find("raw") != std::string::npos;
            appended_ = text.substr(mark + 1);
            xml += "</VTKFile>";
        }
        if (const pugi::xml_parse_result result = document_.load_buffer(xml.data(), xml.size()); !result)
            file.failAt(text.substr(std::min<size_t>(result.offset, text.size())),
                        fmt::format("bad XML: {}", result.description()));
        const pugi::xml_node top = document_.child("VTKFile");
        bigEndian_ = std::string_view(top.attribute("byte_order").value()) == "BigEndian";
        sizes_ = scalarNamed(top.attribute("header_type").as_string("UInt32"));
        if (sizes_.kind == 'F') file.fail("its header_type must be a type of whole numbers");
        compressor_ = top.attribute("compressor").value();
    }

    VtkLines read() const {
        const pugi::xml_node top = document_.child("VTKFile");
        const std::string_view kind = top.attribute("type").value();
        if (kind != "PolyData" && kind != "UnstructuredGrid")
            file_.fail(fmt::format(
                "VTK's {} is not read; save it as one .vtp or .vtu, or an image as NRRD, with ParaView",
                excerpt(kind)));
        const std::vector<pugi::xml_node> pieces = childrenNamed(childNamed(top, kind), "Piece");
        if (pieces.size() != 1)
            file_.fail(fmt::format("it has {}; merge them into one, with ParaView",
                                   counted(pieces.size(), "piece")));
        const pugi::xml_node piece = pieces[0];
        const pugi::xml_node cells = piece.child("Cells") ? piece.child("Cells") : piece.child("Lines");
        const auto named = [&](pugi::xml_node parent, const char* name) {
            return numbers(parent.find_child_by_attribute("DataArray", "Name", name));
        };
        const auto cellsIn = [&](const char* name) {
            return VtkLines::Cells{named(piece.child(name), "connectivity"),
                                   named(piece.child(name), "offsets")};
        };
        VtkLines all{.coordinates = numbers(piece.child("Points").child("DataArray")),
                     .connectivity = named(cells, "connectivity"),
                     .offsets = named(cells, "offsets"),
                     .types = named(cells, "types"),
                     .cellsBefore = piece.attribute("NumberOfVerts").as_uint(),
                     .polygons = cellsIn("Polys"),
                     .strips = cellsIn("Strips")};
        addArrays(piece.child("PointData"), all.arrays, all.wideArrays);
        addArrays(piece.child("CellData"), all.cellArrays, all.wideCellArrays);
        return all;
    }

private:
    void addArrays(pugi::xml_node data, std::vector<VtkLines::Array>& single,
                   std::vector<VtkLines::Array>& wide) const {
        for (const pugi::xml_node array : childrenNamed(data, "DataArray")) {
            const std::string_view type = array.attribute("type").value();
            if (type == "Bit" || type == "String") continue;
            std::string name = array.attribute("Name").value();
            for (const auto& [role, ours] : {std::pair("Normals", "N"), std::pair("TCoords", "uv")}) {
                if (data.attribute(role) && name == data.attribute(role).value()) name = ours;
            }
            const size_t width = array.attribute("NumberOfComponents").as_uint(1);
            (width == 1 ? single : wide).push_back({name, numbers(array), width, scalarNamed(type)});
        }
    }

    Scalar scalarNamed(std::string_view name) const {
        for (const std::string_view kind : {"Float", "Int", "UInt"}) {
            for (size_t size = kind == "Float" ? 4 : 1; size <= 8; size *= 2) {
                if (name == fmt::format("{}{}", kind, 8 * size)) return {kind[0], size};
            }
        }
        file_.fail(fmt::format("arrays of the type '{}' are not read", excerpt(name)));
    }

    std::string bytesFrom(VtkByteStream stream) const {
        const auto size = [&] {
            return std::abs(sizes_.load(stream.take(static_cast<double>(sizes_.size)).data(), bigEndian_));
        };
        if (compressor_.empty()) return stream.take(size());
        if (compressor_ != "vtkZLibDataCompressor")
            file_.fail("only zlib's compression is read; save it with that, or with none");
        const double blocks = size();
        const double whole = size();
        const double last = size();
        std::vector<double> packedSizes;
        while (static_cast<double>(packedSizes.size()) < blocks) packedSizes.push_back(size());
        const auto plainSizeOf = [&](size_t block) {
            const double stated = block + 1 == packedSizes.size() && last > 0 ? last : whole;
            return std::min(stated, kMostDeflation * packedSizes[block]);
        };
        std::vector<std::string> packedBlocks;
        packedBlocks.reserve(packedSizes.size());
        for (const double packedSize : packedSizes) packedBlocks.push_back(stream.take(packedSize));
        file_.context().requireMemory(2 * sumOver(packedSizes.size(), 0.0, plainSizeOf),
                                      "unpacking " + file_.path().string());
        std::string bytes;
        for (size_t block = 0; block < packedBlocks.size(); ++block) {
            const std::string& packed = packedBlocks[block];
            Buffer<char> plain(static_cast<size_t>(plainSizeOf(block)));
            // Two bytes of zlib's header go before the deflate data.
            if (packed.size() < 6 || !inflateInto(std::string_view(packed).substr(2), plain))
                file_.fail("its compressed data is damaged");
            bytes.append(plain.begin(), plain.end());
        }
        return bytes;
    }

    std::vector<double> numbers(pugi::xml_node array) const {
        std::vector<double> values;
        if (!array) return values;
        const std::string_view format = array.attribute("format").value();
        std::string_view text = array.child_value();
        if (format == "ascii") {
            for (std::string_view word = takeWord(text); !word.empty(); word = takeWord(text)) {
                const std::optional<double> number = parseNumber(word);
                if (!number) file_.fail(fmt::format("'{}' is not a number", excerpt(word)));
                values.push_back(*number);
            }
            return values;
        }
        const bool appended = format == "appended";
        if (appended)
            text =
                appended_.substr(std::min<size_t>(array.attribute("offset").as_ullong(), appended_.size()));
        const Scalar type = scalarNamed(array.attribute("type").value());
        const std::string bytes = bytesFrom({file_, text, !appended || !appendedRaw_});
        const size_t count = bytes.size() / type.size;
        file_.requireRoom(static_cast<double>(count), sizeof(double));
        values.reserve(count);
        for (size_t at = 0; at + type.size <= bytes.size(); at += type.size)
            values.push_back(type.load(&bytes[at], bigEndian_));
        return values;
    }

    const InputFile& file_;
    pugi::xml_document document_;
    std::string_view appended_;
    bool appendedRaw_ = false;
    bool bigEndian_ = false;
    Scalar sizes_;
    std::string compressor_;
};

}  // namespace

VtkLines readXmlVtk(const InputFile& file) {
    return XmlVtkReader(file).read();
}

}  // namespace vdbtools
