#include "vdbtools/io/columns.h"

#include <charconv>
#include <set>

#include <fmt/format.h>

#include "vdbtools/core/text.h"
#include "vdbtools/io/mesh/geometry_formats.h"

namespace vdbtools::detail {
namespace {

struct KnownColumns {
    std::string_view attribute;
    std::vector<std::string_view> names;
};

/// The first row of an attribute has the names that are written.
const std::vector<KnownColumns>& knownColumns() {
    static const std::vector<KnownColumns> known{{"Cd", {"red", "green", "blue"}},
                                                 {"Cd", {"r", "g", "b"}},
                                                 {"Cd", {"diffusered", "diffusegreen", "diffuseblue"}},
                                                 {"Cd", {"cdx", "cdy", "cdz"}},
                                                 {"Cd", {"cdr", "cdg", "cdb"}},
                                                 {"Cd", {"rf", "gf", "bf"}},
                                                 {"Cd", {"rgb0", "rgb1", "rgb2"}},
                                                 {"v", {"vx", "vy", "vz"}},
                                                 {"v", {"u", "v", "w"}},
                                                 {"N", {"nx", "ny", "nz"}},
                                                 {"uv", {"s", "t"}},
                                                 {"uv", {"u", "v"}},
                                                 {"uv", {"textureu", "texturev"}},
                                                 {"uv", {"textures", "texturet"}},
                                                 {"pscale", {"radius"}},
                                                 {"id", {"id"}}};
    return known;
}

/// Replaces the columns whose keys are `names` by one attribute, if all are there.
void joinColumns(Attributes& columns, const std::string& name, const std::vector<std::string>& names,
                 std::string (*keyOf)(std::string_view)) {
    Attributes parts;
    std::vector<size_t> places;
    for (const std::string& wanted : names) {
        const auto found = std::ranges::find_if(
            columns, [&](const Attribute& one) { return one.width() == 1 && keyOf(one.name) == wanted; });
        if (found == columns.end()) return;
        parts.push_back(*found);
        places.push_back(found - columns.begin());
    }
    if (const Attribute* taken = findAttribute(columns, name); taken != nullptr && taken->width() > 1) return;
    const bool alike = std::ranges::count(parts, parts[0].type(), &Attribute::type) == std::ssize(parts);
    const bool real = !alike || (parts[0].isWhole() && matchesPattern("v,N,uv,pscale", name));
    Attribute joined(name, real ? NumberType::Double : parts[0].type(), static_cast<int>(parts.size()),
                     parts[0].rows());
    if (name == "Cd") joined = coloursOf(parts[0], parts[1], parts[2]);
    for (size_t k = 0; k < parts.size() && name != "Cd"; ++k) {
        const Attribute part = parts[k].convertedTo(joined.type());
        forEach(part.rows(), kLightGrain, [&](size_t i) {
            std::memcpy(joined.row(i) + k * part.rowBytes(), part.row(i), part.rowBytes());
        });
    }
    std::ranges::sort(places);
    columns[places[0]] = joined;
    for (size_t k = places.size(); k-- > 1;)
        columns.erase(columns.begin() + static_cast<std::ptrdiff_t>(places[k]));
}

std::string plainName(std::string name) {
    std::ranges::replace_if(
        name, [](unsigned char c) { return c <= ' ' || std::strchr(",;|\"#", c) != nullptr; }, '_');
    return name.empty() || std::strchr("=+-@%/([", name[0]) != nullptr ? "_" + name : name;
}

}  // namespace

std::string lettersOfName(std::string_view name) {
    std::string letters = lowerCase(name);
    // Brackets hold a unit, but in Houdini's "P[x]" the axis.
    if (!letters.ends_with("[x]") && !letters.ends_with("[y]") && !letters.ends_with("[z]"))
        letters = letters.substr(0, letters.find_first_of("(["));
    std::erase_if(letters, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
    return letters;
}

NumberType numberTypeOf(Scalar scalar) {
    if (scalar.kind == 'F') return scalar.size == 4 ? NumberType::Float : NumberType::Double;
    return static_cast<NumberType>(2 * std::countr_zero(scalar.size) + (scalar.kind == 'U' ? 1 : 0));
}

Attribute StoredColumn::read(std::string name, size_t rows, int width) const {
    Attribute column(std::move(name), numberTypeOf(scalar), width, rows);
    forEach(rows, kLightGrain, [&](size_t i) {
        char* to = column.row(i);
        const char* from = first + i * stride;
        if (column.rowBytes() == 1) return void(*to = *from);
        std::memcpy(to, from, column.rowBytes());
        for (int k = 0; k < width && bigEndian; ++k)
            std::reverse(to + k * scalar.size, to + (k + 1) * scalar.size);
    });
    return column;
}

Attribute coloursOf(const Attribute& red, const Attribute& green, const Attribute& blue) {
    const std::array channels{&red, &green, &blue};
    Attribute colours("Cd", NumberType::Float, 3, red.rows());
    auto* numbers = colours.numbers<float>();
    const bool bytes = std::ranges::count(channels, NumberType::UInt8, &Attribute::type) == 3;
    forEach(red.rows(), kLightGrain, [&](size_t i) {
        for (int k = 0; k < 3; ++k) {
            numbers[3 * i + k] = bytes ? static_cast<float>(*channels[k]->numbers<std::uint8_t>(i)) / 255
                                       : static_cast<float>(channels[k]->number(i));
        }
    });
    if (bytes) return colours;
    const double greatest = colours.range().value_or(std::pair(0.0, 0.0)).second;
    if (greatest <= 1 ||
        countWhere(3 * red.rows(), [&](size_t i) { return numbers[i] > std::floor(numbers[i]); }) > 0)
        return colours;
    forEach(3 * red.rows(), kLightGrain, [&](size_t i) { numbers[i] /= greatest > 255 ? 65535 : 255; });
    return colours;
}

Attribute colourBytes(const Attribute& colours) {
    const Attribute floats = colours.convertedTo(NumberType::Float);
    Attribute bytes(colours.name, NumberType::UInt8, 3, colours.rows());
    bytes.onCorners = colours.onCorners;
    forEach(bytes.rows(), kLightGrain, [&](size_t i) {
        for (int k = 0; k < 3; ++k)
            bytes.numbers<std::uint8_t>(i)[k] =
                colourByte(floats.numbers<float>(i)[floats.width() < 3 ? 0 : k]);
    });
    return bytes;
}

Attributes groupedColumns(Attributes columns) {
    for (const KnownColumns& known : knownColumns())
        joinColumns(columns, std::string(known.attribute), {known.names.begin(), known.names.end()},
                    lettersOfName);
    const auto asItIs = [](std::string_view name) { return std::string(name); };
    for (const std::string& name : namesOf(columns)) {
        if (name.size() < 3 || !name.ends_with("_x")) continue;
        const std::string stem = name.substr(0, name.size() - 2);
        joinColumns(columns, stem, {name, stem + "_y", stem + "_z"}, asItIs);
        joinColumns(columns, stem, {name, stem + "_y"}, asItIs);
    }
    std::set<std::string> taken;
    for (Attribute& one : columns) {
        const std::string stem = one.name;
        for (size_t number = 2; !taken.insert(one.name).second; number += taken.size())
            one.name = stem + "_" + std::to_string(number);
    }
    return columns;
}

void Column::put(char*& to, size_t row) const {
    withNumberType(values.type(),
                   [&]<class Number>(Number) { vdbtools::put(to, values.numbers<Number>(row)[component]); });
}

void Column::print(char*& to, size_t row) const {
    char* start = to;
    to = withNumberType(values.type(), [&]<class Number>(Number) {
        return std::to_chars(to, to + kLongestText, values.numbers<Number>(row)[component]).ptr;
    });
    if (needsPoint && std::none_of(start, to, [](char c) { return c == '.' || c > '9'; }))
        to = std::copy_n(".0", 2, to);
}

std::vector<Column> columnsOf(const Attributes& attributes) {
    std::vector<Column> columns;
    for (const Attribute& given : attributes) {
        const Attribute one = given.name == "Cd" && given.width() == 3 ? colourBytes(given) : given;
        const auto known = std::ranges::find(knownColumns(), one.name, &KnownColumns::attribute);
        const bool usual = known != knownColumns().end() && std::ssize(known->names) == one.width();
        for (int k = 0; k < one.width(); ++k) {
            const std::string suffix = one.width() == 1   ? ""
                                       : one.width() <= 3 ? std::string{'_', "xyz"[k]}
                                                          : fmt::format("_{}", k);
            columns.push_back({usual ? std::string(known->names[k]) : plainName(one.name + suffix), one, k,
                               !usual && !one.isWhole()});
        }
    }
    return columns;
}

std::vector<Column> columnsOf(std::span<const Vec3> positions) {
    const bool floats = floatsSuffice(positions);
    Attribute places("", floats ? NumberType::Float : NumberType::Double, 3, positions.size());
    forEach(positions.size(), kLightGrain, [&](size_t i) {
        floats ? void(Vec3f::Map(places.numbers<float>(i)) = positions[i].cast<float>())
               : void(Vec3::Map(places.numbers<double>(i)) = positions[i]);
    });
    return {{"x", places, 0}, {"y", places, 1}, {"z", places, 2}};
}

void writeBinaryRows(OutputFile& file, const std::vector<Column>& columns, const Context& context) {
    file.writeRecords(columns[0].values.rows(), columns.size() * sizeof(double), context,
                      [&](size_t i, char*& out) {
                          for (const Column& column : columns) column.put(out, i);
                      });
}

void writeTextRows(OutputFile& file, const std::vector<Column>& columns, std::string_view prefix,
                   char separator, const Context& context) {
    file.writeRecords(columns[0].values.rows(), prefix.size() + columns.size() * Column::kLongestText,
                      context, [&](size_t i, char*& end) {
                          end = std::copy(prefix.begin(), prefix.end(), end);
                          for (const Column& column : columns) {
                              column.print(end, i);
                              *end++ = separator;
                          }
                          end[-1] = '\n';
                      });
}

}  // namespace vdbtools::detail
