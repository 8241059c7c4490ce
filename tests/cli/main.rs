//! Black-box tests of the `cslp` binary, one module a topic.

mod compressed_patterns;
mod foreign;
mod engines;
mod grep;
mod methods;
mod notation;
mod safety;
mod storing;
mod support;
mod unix;
