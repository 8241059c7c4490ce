//! Time in logs: stamps, the times of lines, and windows.
