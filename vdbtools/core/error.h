#pragma once

#include <stdexcept>

namespace vdbtools {

/// The base of all that the library throws. The message is one sentence, meant for the user.
struct Error : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// An option is out of range, or contradicts another.
struct InvalidArgument : Error {
    using Error::Error;
};

/// A file or a shape cannot be used.
struct BadInput : Error {
    using Error::Error;
};

/// A file is sound, but holds nothing, as a frame of a simulation may.
struct EmptyInput : BadInput {
    using BadInput::BadInput;
};

/// The system refused to read or write a file.
struct IoError : Error {
    using Error::Error;
};

/// The work would leave nothing; the message says why.
struct EmptyResult : Error {
    using Error::Error;
};

/// The job exceeds the memory budget or another limit.
struct TooLarge : Error {
    using Error::Error;
};

/// The caller asked the work to stop.
struct Cancelled : Error {
    Cancelled() : Error("cancelled") {}
};

}  // namespace vdbtools
