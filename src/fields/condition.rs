//! `FIELD OP VALUE`: reading it, and testing a value against it.

use std::cmp::Ordering;

use super::FieldError;
use super::forms::level::Level;
use super::number::Number;
use super::perl::{Groups, Perl};

/// Each with the orders that pass it: less, equal, greater. Longer signs come first.
const COMPARISONS: [(&str, [bool; 3]); 7] = [
    ("!=", [true, false, true]),
    ("<=", [true, true, false]),
    (">=", [false, true, true]),
    ("==", [false, true, false]),
    ("=", [false, true, false]),
    ("<", [true, false, false]),
    (">", [false, false, true]),
];

#[derive(Debug)]
pub(super) struct Condition {
    pub(super) name: Vec<u8>,
    test: Test,
}

#[derive(Debug)]
enum Test {
    Compare { passes: [bool; 3], with: Operand },
    Match { perl: Perl, is_wanted: bool },
}

#[derive(Debug)]
enum Operand {
    Number(Number),
    Level(Level),
    Bytes(Vec<u8>),
}

impl Condition {
    pub(super) fn parse(text: &[u8]) -> Result<Condition, FieldError> {
        let refuse = |cause| FieldError::Condition {
            text: String::from_utf8_lossy(text).into_owned(),
            cause,
        };
        let is_sign = |at: &usize| {
            matches!(
                text[*at..],
                [b'=' | b'<' | b'>' | b'~', ..] | [b'!', b'=' | b'~', ..]
            )
        };
        let at = (0..text.len()).find(is_sign);
        let (field, rest) =
            text.split_at(at.ok_or_else(|| refuse("it has none of = != < <= > >= ~ !~"))?);
        // `a = b` is `a=b`, but `a= b` asks for the blank.
        let after = |sign: &str| match (rest.strip_prefix(sign.as_bytes()), field.ends_with(b" ")) {
            (Some(value), true) => Some(value.trim_ascii_start()),
            (value, _) => value,
        };
        let field = field.trim_ascii();
        if field.is_empty() {
            return Err(refuse("it names no field"));
        }
        let comparison =
            (COMPARISONS.iter()).find_map(|(sign, passes)| Some((after(sign)?, *passes)));
        let test = match comparison {
            Some((value, passes)) => Test::Compare {
                passes,
                with: match field {
                    b"_level" => {
                        Operand::Level(Level::of_value(value.trim_ascii()).ok_or_else(|| {
                            refuse("a level is trace, debug, info, warn, error or fatal")
                        })?)
                    }
                    _ => Number::parse(value)
                        .map_or_else(|| Operand::Bytes(value.into()), Operand::Number),
                },
            },
            None => {
                let pattern = after("~").or_else(|| after("!~")).unwrap_or_default();
                let pattern =
                    str::from_utf8(pattern).map_err(|_| refuse("its pattern is not UTF-8"))?;
                Test::Match {
                    perl: Perl::new(pattern)?,
                    is_wanted: rest[0] == b'~',
                }
            }
        };
        Ok(Condition {
            name: field.into(),
            test,
        })
    }

    /// The one text that passes, if there is just one.
    pub(super) fn only_value(&self) -> Option<&[u8]> {
        match &self.test {
            Test::Compare {
                passes: [false, true, false],
                with: Operand::Bytes(bytes),
            } => Some(bytes),
            _ => None,
        }
    }

    /// False only if it compares numbers, and none from `low` to `high` passes.
    pub(super) fn may_hold_between(&self, low: &[u8], high: &[u8]) -> bool {
        let Test::Compare {
            passes,
            with: with @ Operand::Number(_),
        } = &self.test
        else {
            return true;
        };
        let orders = with.order_of(low).zip(with.order_of(high));
        orders.is_none_or(|(low, high)| {
            (low as i8..=high as i8).any(|order| passes[(order + 1) as usize])
        })
    }

    /// Room for one thread to test in.
    pub(super) fn groups(&self) -> Option<Groups<'_>> {
        match &self.test {
            Test::Match { perl, .. } => Some(perl.groups()),
            Test::Compare { .. } => None,
        }
    }

    #[inline]
    pub(super) fn holds(
        &self,
        value: &[u8],
        room: Option<&mut Groups<'_>>,
    ) -> Result<bool, FieldError> {
        match (&self.test, room) {
            (Test::Compare { passes, with }, _) => Ok(with
                .order_of(value)
                .is_some_and(|order| passes[(order as i8 + 1) as usize])),
            (Test::Match { is_wanted, .. }, Some(room)) => Ok(room.run(value)? == *is_wanted),
            (Test::Match { perl, is_wanted }, None) => Ok(perl.groups().run(value)? == *is_wanted),
        }
    }
}

impl Operand {
    #[inline]
    fn order_of(&self, value: &[u8]) -> Option<Ordering> {
        Some(match self {
            Operand::Number(number) => Number::parse(value)?.cmp(number),
            Operand::Level(level) => Level::of_value(value)?.cmp(level),
            Operand::Bytes(bytes) => value.cmp(bytes),
        })
    }
}
