//! Black-box tests of the `cslp` binary, one module a topic.

mod bundles;
mod compressed_patterns;
mod engines;
mod faults;
mod foreign;
mod golden;
mod grep;
mod layers;
mod library;
mod limits;
mod live;
mod methods;
mod notation;
mod papers;
mod questions;
mod safety;
mod second_decoder;
mod storing;
mod summaries;
mod support;
mod tables;
mod time;
mod unix;
