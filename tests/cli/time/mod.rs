//! Time windows, records, `--tail` and `--merge`.
