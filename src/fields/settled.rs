//! Whether a field lies in all lines of a stencil where it lies in the stencil's sample.
//!
//! A sample has the lowest digit in each digit's place, and a `z` where a letter can stand. So if it
//! is valid JSON, all its lines are. Beyond that, values matter only where they may spell a name.

use super::field::Kind;
use super::forms::{json, level, pairs, words};
use super::found::{Found, closing_quote};
use super::reader::{FieldReader, without_return};
use crate::collage::Invalid;
use crate::columns::{Table, Values};
use crate::stencils::{Hole, Sample, Samples, Shows};

/// What a sample has where a letter can stand.
pub(super) const LETTER: u8 = b'z';

impl FieldReader<'_> {
    /// Whether any field of a stencil can be read from its sample.
    pub(super) fn can_sample(&self, stencil: &[u8], sample: &Sample, samples: &Samples) -> bool {
        let may_separate = |separator: u8| {
            let varies =
                |hole: &Hole| hole.shows == Shows::Word || separator.is_ascii_alphanumeric();
            (sample.holes.iter())
                .any(|hole| varies(hole) && samples.can_show(stencil[hole.at], separator))
        };
        sample.shows < Shows::Anything && !self.rules.separator.is_some_and(may_separate)
    }

    /// Whether a line of a stencil that has slots may be the header.
    pub(super) fn may_be_header(&self, stencil: &[u8], sample: &Sample, samples: &Samples) -> bool {
        let header = self.origin.header.as_deref();
        header
            .zip(sample.holes.first())
            .is_some_and(|(header, hole)| {
                let rest = header
                    .strip_prefix(&stencil[..hole.at])
                    .and_then(<[u8]>::first);
                rest.is_some_and(|&next| samples.can_show(stencil[hole.at], next))
            })
    }

    /// The sample is the line last begun, and the field with this index was `found` in it.
    pub(super) fn is_settled(
        &mut self,
        index: usize,
        sample: &Sample,
        found: Option<&Found>,
    ) -> bool {
        let (field, line) = (&self.fields[index], without_return(&sample.text));
        if sample.holes.is_empty() {
            return true;
        } else if !field.groups.is_empty() {
            return false;
        } else if !matches!(field.kind, Kind::Named(_) | Kind::Level) {
            return true;
        } else if self.object_in(line).is_empty() && json::start_in(line).is_some() {
            return false;
        }
        let has_digits = field.name.iter().any(u8::is_ascii_digit);
        if sample.shows == Shows::Digits && !has_digits {
            return true;
        }
        let mut spellers = sample
            .holes
            .iter()
            .filter(|hole| has_digits || hole.shows > Shows::Digits);
        if spellers.any(|hole| may_end_key(line, hole, &field.name, field.kind)) {
            return false;
        }
        let mut words = sample
            .holes
            .iter()
            .filter(|hole| hole.shows == Shows::Word)
            .peekable();
        match field.kind {
            _ if words.peek().is_none() => true,
            // Whether the second word is a dash tells a web server's layouts apart.
            Kind::Named(part) => {
                part.is_none() || words.all(|hole| words::nth(line, 2) != Some(hole.span.clone()))
            }
            _ => {
                let is_keyed = level::under_key(line, self.object_in(line)).is_some();
                let is_after =
                    |hole: &Hole| found.is_some_and(|found| starts_after(line, found, hole));
                words.all(|hole| {
                    (is_keyed || is_after(hole)) && !level::may_follow_key(&line[..hole.span.start])
                })
            }
        }
    }
}

/// A number with a leading zero is not JSON. This looks whether the slots that seem to have one in a
/// sample ever do, and says whether that has changed any.
pub(super) fn drop_leading_zeros(
    table: &Table<'_>,
    stencil: &[u8],
    sample: &Sample,
    samples: &mut Samples,
    decoder: &mut Values,
) -> Result<bool, Invalid> {
    let Some(start) = json::start_in(&sample.text) else {
        return Ok(false);
    };
    let mut has_changed = false;
    for hole in sample.holes.iter().filter(|hole| hole.span.start > start) {
        let before = sample.text[..hole.span.start].trim_ascii_end();
        if matches!(
            before.strip_suffix(b"-").unwrap_or(before),
            [.., b'"' | b' ', b':'] | [.., b'[' | b',']
        ) {
            has_changed |= samples.drop_leading_zero(table, stencil[hole.at], decoder)?;
        }
    }
    Ok(has_changed)
}

/// Whether a hole lies after a level's word, and after the clock that glog's letter needs.
fn starts_after(line: &[u8], level: &Found, hole: &Hole) -> bool {
    hole.span.start > words::end_of_word(line, level.span.end)
}

/// Whether a hole lies in a key that its value may turn into `name`, or into a part of it.
fn may_end_key(line: &[u8], hole: &Hole, name: &[u8], kind: Kind) -> bool {
    let rest = &line[hole.span.end..];
    let in_pair = rest
        .iter()
        .take_while(|&&byte| pairs::is_of_key(byte))
        .count();
    let in_string = closing_quote(rest, 0, b'"')
        .filter(|&end| rest[end + 1..].trim_ascii_start().starts_with(b":"));
    let ends = [
        Some(in_pair).filter(|&end| rest.get(end) == Some(&b'=')),
        in_string,
    ];
    // What follows the last hole in a key is sure to be in the name.
    ends.into_iter().flatten().any(|end| {
        let is_varying = |byte: &u8| byte.is_ascii_digit() || *byte == LETTER || *byte == b'\\';
        let sure = rest[..end].rsplit(is_varying).next().unwrap_or_default();
        kind == Kind::Level
            || rest[..end].contains(&b'\\')
            || memchr::memmem::find(name, sure).is_some()
    })
}
