//! Fields: the named parts of a line, found with nothing declared, and conditions on them.
//!
//! | name | is |
//! | --- | --- |
//! | `status`, `attr.ns`, `hosts[0]` | a path into the line's JSON object; else the value of `status=`; else that part of a web server's line |
//! | `3`, `-1` | the third blank-separated word; the last |
//! | a group's or a column's name | see [`FieldOptions`] |
//! | `_file`, `_number`, `_line`, `_time`, `_level` | what is known of the whole line |
#![forbid(unsafe_code)]

mod condition;
mod field;
mod filter;
mod forms;
mod found;
mod gates;
mod notices;
mod number;
mod perl;
mod plans;
mod reader;
mod recipe;
mod rules;
mod settled;
mod survey;
#[cfg(test)]
mod tests;
mod trimmers;
mod values;

pub use field::Fields;
pub(crate) use filter::Filter;
pub(crate) use number::Number;
pub(crate) use plans::{Plans, Purpose};
pub(crate) use reader::{FieldReader, LineFacts, MAX_LINE, Origin};
pub use rules::{FieldError, FieldOptions, FieldRules};
pub(crate) use survey::Survey;
pub(crate) use trimmers::FieldTrimmer;
pub(crate) use values::{Values, values_in};
