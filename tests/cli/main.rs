//! Black-box tests of the `cslp` binary, one module a topic.

mod methods;
mod notation;
mod support;
