//! Black-box tests of the `cslp` binary, one module a topic.

mod compressed_patterns;
mod engines;
mod foreign;
mod golden;
mod grep;
mod limits;
mod methods;
mod notation;
mod safety;
mod second_decoder;
mod storing;
mod support;
mod unix;
