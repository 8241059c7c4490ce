//! Bracket expressions such as `[^a-z[:digit:]]`. Ranges go by code point in every locale.

use super::set::Set;
use super::unit::{self, STRAY, Unit};
use crate::pattern::PatternOptions;
use crate::pattern::error::{Cause, Fault};

enum Element<'a> {
    /// A character or a collating symbol, `[.a.]`: either may bound a range.
    Unit(Unit),
    /// `[=a=]`
    Equivalent(Unit),
    /// `[:alpha:]`
    Class(&'a [u8]),
}

/// Reads the expression whose `[` is at `open`, and gives the offset after its `]`.
pub(crate) fn parse(
    text: &[u8],
    open: usize,
    options: &PatternOptions,
) -> Result<(Set, usize), Fault> {
    let &PatternOptions {
        ignore_case, utf8, ..
    } = options;
    let negated = text.get(open + 1) == Some(&b'^');
    let first = open + 1 + usize::from(negated);
    let mut set = Set::default();
    let mut only_characters = true;
    let mut at = first;
    while at == first || text.get(at) != Some(&b']') {
        let place = at;
        let start = element(text, &mut at, open, utf8)?;
        // A hyphen is a character only at either end, or as the end of a range.
        if text[place] == b'-' && place != first && text.get(at) != Some(&b']') {
            return Err((Cause::BadRange, place));
        }
        only_characters &= text[place] != b'[' || at == place + 1;
        let is_range = matches!(text[at..], [b'-', next, ..] if next != b']');
        let (low, high) = match start {
            Element::Unit(low) if is_range => {
                at += 1;
                only_characters = false;
                match element(text, &mut at, open, utf8)? {
                    Element::Unit(high) => {
                        range(low, high, options).ok_or((Cause::BadRange, place))?
                    }
                    _ => return Err((Cause::BadRange, place)),
                }
            }
            Element::Unit(STRAY..) => continue,
            Element::Unit(unit) | Element::Equivalent(unit) => (unit, unit),
            Element::Class(name) => {
                let name = if ignore_case && matches!(name, b"upper" | b"lower") {
                    b"alpha"
                } else {
                    name
                };
                set.add_class(name, utf8).ok_or((Cause::BadClass, place))?;
                continue;
            }
        };
        set.add_range(low, high);
        if ignore_case {
            set.add_cases(low, high, utf8);
        }
    }
    if only_characters
        && matches!(&text[first..at], [b':', name @ .., b':'] if name.iter().any(|&byte| byte != b':'))
    {
        return Err((Cause::BareClass, open));
    }
    Ok((if negated { set.complement() } else { set }, at + 1))
}

/// GNU grep reads a stray byte as Latin-1 here, and under `-i` judges the order of ASCII bounds by
/// their upper case.
fn range(low: Unit, high: Unit, options: &PatternOptions) -> Option<(Unit, Unit)> {
    let judged = |unit| {
        if options.ignore_case {
            unit::upper(unit, false)
        } else {
            unit
        }
    };
    let [low, high] = [low, high].map(|unit| unit.checked_sub(STRAY).unwrap_or(unit));
    if judged(low) > judged(high) {
        None
    } else if low <= high {
        Some((low, high))
    } else {
        Some((judged(low), judged(high)))
    }
}

fn element<'a>(
    text: &'a [u8],
    at: &mut usize,
    open: usize,
    utf8: bool,
) -> Result<Element<'a>, Fault> {
    let place = *at;
    match &text[place..] {
        [] => Err((Cause::UnclosedBracket, open)),
        [b'[', kind @ (b':' | b'.' | b'='), rest @ ..] => {
            let length = rest
                .windows(2)
                .position(|pair| pair == [*kind, b']'])
                .ok_or((Cause::UnclosedBracket, place))?;
            *at += length + 4;
            let name = &rest[..length];
            if *kind == b':' {
                return Ok(Element::Class(name));
            }
            let mut units = unit::units(name, utf8);
            match (units.next(), units.next()) {
                (Some(unit), None) if *kind == b'.' => Ok(Element::Unit(unit)),
                (Some(unit), None) => Ok(Element::Equivalent(unit)),
                _ => Err((Cause::BadCollation, place)),
            }
        }
        rest => {
            let (unit, length) = unit::decode(rest, utf8);
            *at += length;
            Ok(Element::Unit(unit))
        }
    }
}
