#pragma once

// The two headers of NIfTI, with the standard's names for the fields that we use.

#include <cstddef>
#include <cstdint>

namespace vdbtools::detail {

#pragma pack(push, 1)

struct Nifti1Header {
    std::int32_t sizeof_hdr;
    char beforeDim[36];
    std::int16_t dim[8];
    char intent[14];
    std::int16_t datatype, bitpix, slice_start;
    float pixdim[8];
    float vox_offset, scl_slope, scl_inter;
    char slices[3];
    std::uint8_t xyzt_units;
    char displayAndTiming[24];
    char descrip[80];
    char aux_file[24];
    std::int16_t qform_code, sform_code;
    float quatern_b, quatern_c, quatern_d, qoffset_x, qoffset_y, qoffset_z;
    float srow_x[4], srow_y[4], srow_z[4];
    char intent_name[16];
    char magic[4];
};

struct Nifti2Header {
    std::int32_t sizeof_hdr;
    char magic[8];
    std::int16_t datatype, bitpix;
    std::int64_t dim[8];
    char intent[24];
    double pixdim[8];
    std::int64_t vox_offset;
    double scl_slope, scl_inter;
    char displayAndTiming[48];
    char descrip[80];
    char aux_file[24];
    std::int32_t qform_code, sform_code;
    double quatern_b, quatern_c, quatern_d, qoffset_x, qoffset_y, qoffset_z;
    double srow_x[4], srow_y[4], srow_z[4];
    std::int32_t slice_code, xyzt_units;
    char rest[36];
};

#pragma pack(pop)

static_assert(sizeof(Nifti1Header) == 348 && offsetof(Nifti1Header, qform_code) == 252);
static_assert(sizeof(Nifti2Header) == 540 && offsetof(Nifti2Header, qform_code) == 344);

/// The three low bits of xyzt_units.
enum NiftiUnit { kNiftiMetre = 1, kNiftiMillimetre = 2, kNiftiMicron = 3, kNiftiUnitBits = 7 };

/// As qform_code or sform_code.
inline constexpr int kNiftiScannerSpace = 1;

}  // namespace vdbtools::detail
