//! Odd inputs, and failures of the system.
