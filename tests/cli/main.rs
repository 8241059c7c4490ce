//! Black-box tests of the `cslp` binary, one module a topic.

mod support;
