//! Summaries: what is known of a block without reading it.
