//! fcpm
