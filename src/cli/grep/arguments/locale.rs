//! Whether the locale makes text UTF-8.

use std::env;
use std::ffi::CStr;

/// Decides as `setlocale(LC_ALL, "")` does for GNU grep: if the locale of any category is not
/// installed, the C locale applies to all.
pub(crate) fn is_utf8() -> bool {
    let variable = |name: &str| env::var_os(name).filter(|value| !value.is_empty());
    // Loading a locale takes a tenth of a short search, and these need no loading to be known.
    let built_in = |name: &[u8]| match name {
        b"C" | b"POSIX" => Some(false),
        b"C.UTF-8" | b"C.utf8" => Some(true),
        _ => None,
    };
    let known = match variable("LC_ALL") {
        Some(all) => built_in(all.as_encoded_bytes()),
        None if env::vars_os().any(|(name, _)| name.as_encoded_bytes().starts_with(b"LC_")) => None,
        None => variable("LANG").map_or(Some(false), |lang| built_in(lang.as_encoded_bytes())),
    };
    known.unwrap_or_else(ask_the_system)
}

fn ask_the_system() -> bool {
    // SAFETY: no other thread has been started, the arguments are C strings, and the result of
    // `nl_langinfo`, which is never null, is read before the locale changes again.
    unsafe {
        libc::setlocale(libc::LC_ALL, c"".as_ptr());
        let is_utf8 = CStr::from_ptr(libc::nl_langinfo(libc::CODESET)) == c"UTF-8";
        libc::setlocale(libc::LC_ALL, c"C".as_ptr());
        is_utf8
    }
}
