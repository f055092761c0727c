#include <fmt/format.h>

#include "vdbtools/core/anatomy.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/deflate.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/io/image/nifti_header.h"

namespace vdbtools {
namespace {

using detail::Nifti1Header;
using detail::Nifti2Header;

/// By the code in `datatype`.
constexpr std::array<std::pair<int, Scalar>, 10> kNiftiTypes{{{2, {'U', 1}},
                                                              {256, {'I', 1}},
                                                              {512, {'U', 2}},
                                                              {4, {'I', 2}},
                                                              {768, {'U', 4}},
                                                              {8, {'I', 4}},
                                                              {1280, {'U', 8}},
                                                              {1024, {'I', 8}},
                                                              {16, {'F', 4}},
                                                              {64, {'F', 8}}}};

/// The start of the file, unpacked if need be.
std::string niftiHead(const InputFile& file) {
    if (!isGzip(file.bytes())) return std::string(file.bytes().substr(0, sizeof(Nifti2Header)));
    const Buffer<char> head = peekGzip(file.bytes(), sizeof(Nifti2Header));
    return {head.begin(), head.end()};
}

/// A header begins with its own size, which also tells the byte order.
template <class Header>
bool beginsWithSizeOf(std::string_view head, bool bigEndian) {
    return head.size() >= 4 && loadAs<std::uint32_t>(head.data(), bigEndian) == sizeof(Header);
}

template <class Header>
bool beginsWithHeader(std::string_view head) {
    if (!beginsWithSizeOf<Header>(head, false) && !beginsWithSizeOf<Header>(head, true)) return false;
    if (head.size() < sizeof(Header)) return true;
    const std::string_view magic = head.substr(offsetof(Header, magic), 2);
    return magic == "n+" || magic == "ni";
}

template <class Header>
class NiftiReader {
public:
    NiftiReader(const InputFile& file, std::string_view head)
        : file_(file), bigEndian_(beginsWithSizeOf<Header>(head, true)) {
        if (head.size() < sizeof(Header)) file.fail("the file is cut short within its NIfTI header");
        std::memcpy(&header_, head.data(), sizeof(Header));
    }

    ImageVolume read(const std::optional<Vec3>& spacing) {
        readSize();
        if (!readTransform() && !spacing) warnOfNoSpacing(file_.path(), file_.context());
        settleSteps(image_, spacing, file_.path());
        const int unit = static_cast<int>(get(header_.xyzt_units)) & detail::kNiftiUnitBits;
        image_.unit = unit == detail::kNiftiMetre ? 1000 : unit == detail::kNiftiMicron ? 1e-3 : 1;
        image_.content = contentNamed({header_.descrip, strnlen(header_.descrip, sizeof(header_.descrip))});
        readValues();
        rescale();
        return std::move(image_);
    }

private:
    template <class Number>
    double get(Number stored) const {
        return static_cast<double>(loadAs<Number>(bytesOf(stored).data(), bigEndian_));
    }

    void readSize() {
        const double axes = get(header_.dim[0]);
        if (axes < 3 || axes > 7) file_.fail(fmt::format("its dimension is {}, but a volume has 3", axes));
        for (int axis = 4; axis <= axes; ++axis) {
            if (get(header_.dim[axis]) > 1) {
                file_.fail(fmt::format("it is a series of {} volumes along axis {}; save one of them alone",
                                       get(header_.dim[axis]), axis));
            }
        }
        image_.size = checkedSize(file_, {get(header_.dim[1]), get(header_.dim[2]), get(header_.dim[3])});
    }

    /// Returns false if a step is unknown.
    bool readTransform() {
        if (get(header_.sform_code) > 0) {
            image_.space = AnatomicalSpace::Ras;
            for (int i = 0; i < 4; ++i) {
                image_.indexToWorld.affine().col(i) =
                    Vec3(get(header_.srow_x[i]), get(header_.srow_y[i]), get(header_.srow_z[i]));
            }
            return true;
        }
        const Vec3 stated(get(header_.pixdim[1]), get(header_.pixdim[2]), get(header_.pixdim[3]));
        const Eigen::Array<bool, 3, 1> known = stated.array().isFinite() && stated.array() != 0;
        Vec3 steps = known.select(stated.cwiseAbs(), 1);
        if (get(header_.qform_code) > 0) {
            image_.space = AnatomicalSpace::Ras;
            if (get(header_.pixdim[0]) < 0) steps.z() = -steps.z();
            const Vec3 v(get(header_.quatern_b), get(header_.quatern_c), get(header_.quatern_d));
            // The root would blow a half turn's rounding error up into a visible tilt.
            const double square = 1 - v.squaredNorm();
            const double w = square < 3 * std::numeric_limits<float>::epsilon() ? 0 : std::sqrt(square);
            image_.indexToWorld =
                Eigen::Translation3d(get(header_.qoffset_x), get(header_.qoffset_y), get(header_.qoffset_z)) *
                Eigen::Quaterniond(w, v.x(), v.y(), v.z()).normalized();
        }
        image_.indexToWorld.scale(steps);
        return known.all();
    }

    void readValues() {
        const double code = get(header_.datatype);
        const auto type = std::find_if(kNiftiTypes.begin(), kNiftiTypes.end(),
                                       [&](const auto& known) { return known.first == code; });
        if (type == kNiftiTypes.end())
            file_.fail(fmt::format(
                "its data type {} is not read: colours and complex numbers are no densities", code));
        const double offset = get(header_.vox_offset);
        if (!(offset >= 0 && offset < 1e18))
            file_.fail(fmt::format("its data cannot begin at byte {}", offset));
        const auto readFrom = [&](const InputFile& source, size_t earliest, bool gzipped) {
            const size_t skip = std::max(earliest, static_cast<size_t>(offset));
            readSamples(source, {source.bytes(), type->second, bigEndian_, gzipped, skip}, image_);
        };
        const bool gzipped = isGzip(file_.bytes());
        if (header_.magic[1] == '+') return readFrom(file_, sizeof(Header) + 4, gzipped);
        std::filesystem::path partner = file_.path();
        if (gzipped) partner.replace_extension();
        readFrom(InputFile(partner.replace_extension(gzipped ? ".img.gz" : ".img"), file_.context()), 0,
                 gzipped);
    }

    void rescale() {
        const double slope = get(header_.scl_slope);
        const double intercept = std::isfinite(get(header_.scl_inter)) ? get(header_.scl_inter) : 0;
        if (!std::isfinite(slope) || slope == 0 || (slope == 1 && intercept == 0)) return;
        forEach(image_.count(), kLightGrain, [&](size_t i) {
            image_.values[i] = static_cast<float>(slope * image_.values[i] + intercept);
        });
    }

    const InputFile& file_;
    bool bigEndian_;
    Header header_{};
    ImageVolume image_;
};

bool hasNiftiUnit(const ImageVolume& image) {
    return image.unit == 1 || image.unit == 1e-3 || image.unit == 1000;
}

/// NIfTI's axes point right, anterior and superior, and it has only three units.
Eigen::Affine3d niftiTransform(const ImageVolume& image) {
    return Eigen::Scaling(Vec3(signsToRas(image.space) * (hasNiftiUnit(image) ? 1 : image.unit))) *
           image.indexToWorld;
}

/// Some readers heed only the quaternion, which cannot hold a shear.
template <class Header>
void setQuaternion(Header& header, const Eigen::Affine3d& transform) {
    Eigen::Matrix3d rotation = transform.linear().colwise().normalized();
    header.pixdim[0] = rotation.determinant() < 0 ? -1 : 1;
    rotation.col(2) *= double{header.pixdim[0]};
    if (!rotation.isUnitary(1e-5)) return;
    Eigen::Quaterniond turn(rotation);
    if (turn.w() < 0) turn.coeffs() *= -1;
    header.qform_code = detail::kNiftiScannerSpace;
    header.quatern_b = turn.x();
    header.quatern_c = turn.y();
    header.quatern_d = turn.z();
    header.qoffset_x = transform(0, 3);
    header.qoffset_y = transform(1, 3);
    header.qoffset_z = transform(2, 3);
}

template <class Header>
std::string niftiHeader(const ImageVolume& image, Scalar scalar, std::string_view magic) {
    const Eigen::Affine3d transform = niftiTransform(image);
    Header header{};
    header.sizeof_hdr = sizeof(Header);
    header.vox_offset = sizeof(Header) + 4;
    std::memcpy(header.magic, magic.data(), magic.size());
    nameOfContent(image.content).copy(header.descrip, sizeof(header.descrip));
    header.dim[0] = 3;
    for (int axis = 0; axis < 7; ++axis) {
        header.dim[axis + 1] = axis < 3 ? image.size[axis] : 1;
        header.pixdim[axis + 1] = axis < 3 ? transform.linear().col(axis).norm() : 1;
    }
    for (const auto& [code, known] : kNiftiTypes) {
        if (known.kind == scalar.kind && known.size == scalar.size) header.datatype = code;
    }
    header.bitpix = 8 * scalar.size;
    header.scl_slope = 1;
    header.xyzt_units = image.unit == 1000   ? detail::kNiftiMetre
                        : image.unit == 1e-3 ? detail::kNiftiMicron
                                             : detail::kNiftiMillimetre;
    header.sform_code = detail::kNiftiScannerSpace;
    for (int i = 0; i < 4; ++i) {
        header.srow_x[i] = transform(0, i);
        header.srow_y[i] = transform(1, i);
        header.srow_z[i] = transform(2, i);
    }
    setQuaternion(header, transform);
    // Four zeros say that no extensions follow.
    return bytesOf(header) + std::string(4, '\0');
}

/// More programs read version 1, but it has 16-bit sizes and an origin of floats.
bool fitsNifti1(const ImageVolume& image) {
    const Vec3 origin = image.indexToWorld.translation();
    return image.size.maxCoeff() <= std::numeric_limits<std::int16_t>::max() &&
           floatSpacing(Bounds(origin, origin)) <= 0.01 * image.steps().minCoeff();
}

}  // namespace

bool isNifti(const InputFile& file) {
    const std::string head = niftiHead(file);
    return beginsWithHeader<Nifti1Header>(head) || beginsWithHeader<Nifti2Header>(head);
}

ImageVolume readNifti(const InputFile& file, const std::optional<Vec3>& spacing) {
    const std::string head = niftiHead(file);
    if (beginsWithHeader<Nifti1Header>(head)) return NiftiReader<Nifti1Header>(file, head).read(spacing);
    return NiftiReader<Nifti2Header>(file, head).read(spacing);
}

void writeNifti(OutputFile& file, const ImageVolume& image, bool compress, const Context& context) {
    const SampleType type = typeToWrite(image);
    const std::string header = fitsNifti1(image)
                                   ? niftiHeader<Nifti1Header>(image, scalarOf(type), "n+1")
                                   : niftiHeader<Nifti2Header>(image, scalarOf(type), {"n+2\0\r\n\x1A\n", 8});
    if (compress) return writeGzippedSamples(file, header, image, type, context);
    file.write(header);
    file.writeChunks(image.count(), 16 * kLightGrain, context, [&](Range chunk, std::string& bytes) {
        encodeSamples(std::span(image.values).subspan(chunk.first, chunk.size()), type, bytes);
    });
}

namespace detail {

Format niftiFormat() {
    return {.name = "NIfTI",
            .extensions = {".nii", ".nii.gz"},
            .holds = "image volumes",
            .test = [](const Probe& probe) { return matchIf(isNifti(probe.file)); },
            .read = [](const InputFile& file,
                       const ReadOptions& options) { return Model::of(readNifti(file, options.spacing)); },
            .writeImage =
                [](OutputFile& file, const ImageVolume& image, const Context& context) {
                    writeNifti(file, image, extensionOf(file.path()) == ".gz", context);
                }};
}

}  // namespace detail

}  // namespace vdbtools
