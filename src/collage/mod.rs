//! The model: tokens, rules, lengths, expansion, random access and the text notation.
//!
//! A collage system (KMTSA section 4) may repeat and truncate phrases. Every engine works on a
//! [`Grammar`], which only concatenates; a general system is lowered to one first.
#![forbid(unsafe_code)]

mod access;
mod expand;
mod general;
mod grammar;
mod join;
pub(crate) mod limits;
mod lower;
mod natural;
pub(crate) mod notation;
#[cfg(test)]
pub(crate) mod random;
mod spell;
mod split;

pub(crate) use access::Facts;
pub(crate) use expand::Expander;
pub(crate) use general::{Class, Collage, Rule};
pub(crate) use grammar::{AnyGrammar, BYTE_TOKENS, Grammar, Id, Invalid, is_plain, with_grammar};
pub use natural::Natural;
pub(crate) use natural::Number;
pub(crate) use spell::Speller;
