//! From a loaded block to its selected lines. Each strategy is a file, and may decline a block;
//! `policy` alone knows their order, and `costs` all that they weigh.

mod attempt;
mod costs;
mod every;
mod expand;
mod hand_over;
mod plan;
mod policy;
mod rare;
mod skeleton;
mod start;
mod strings;
mod tokens;
mod values;

pub(super) use attempt::{Found, Query, Receiver, StencilLines};
pub(super) use plan::{Plan, Stage};
pub(super) use policy::Selector;
