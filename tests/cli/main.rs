//! Black-box tests of the `cslp` binary, one module a topic.

mod methods;
mod notation;
mod foreign;
mod safety;
mod storing;
mod support;
mod unix;
