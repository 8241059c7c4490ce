//! The bounds, encoders and results of the papers.
