//! `--and`, `-P`, `--json` and `--members`.
