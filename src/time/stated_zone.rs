//! The zone that a stamp names: an offset, an abbreviation or a region.

use super::digits::{self, ends_word, starts_with_digit};

/// Abbreviations that have one meaning in practice, by their minutes east of UTC.
#[rustfmt::skip]
pub(super) const ABBREVIATIONS: &[(i16, &[&str])] = &[
    (-600, &["HST"]), (-540, &["AKST", "HDT"]), (-480, &["PST", "AKDT"]), (-420, &["MST", "PDT"]),
    (-360, &["MDT"]), (-300, &["EST", "CDT"]), (-240, &["EDT"]), (-210, &["NST"]),
    (-180, &["ADT", "BRT"]), (-150, &["NDT"]), (-120, &["BRST"]), (0, &["WET"]),
    (60, &["CET", "MET", "MEZ", "WEST", "WAT"]),
    (120, &["CEST", "MEST", "MESZ", "EET", "SAST", "CAT"]),
    (180, &["EEST", "MSK", "IDT", "EAT", "TRT"]), (240, &["MSD"]), (300, &["PKT"]), (345, &["NPT"]),
    (420, &["ICT", "WIB"]), (480, &["HKT", "SGT", "AWST", "PHT", "MYT", "WITA"]),
    (540, &["JST", "KST", "WIT"]), (570, &["ACST"]), (600, &["AEST"]), (630, &["ACDT"]),
    (660, &["AEDT"]), (720, &["NZST"]), (780, &["NZDT"]),
];

/// Abbreviations that have several.
pub(super) const SHARED_ABBREVIATIONS: &[&str] = &["AST", "BST", "CST", "GST", "IST", "SST"];

const REGIONS: [&str; 11] = [
    "Africa/",
    "America/",
    "Antarctica/",
    "Asia/",
    "Atlantic/",
    "Australia/",
    "Etc/",
    "Europe/",
    "Indian/",
    "Pacific/",
    "US/",
];

/// `America/Argentina/ComodRivadavia` is the longest.
const LONGEST_NAME: usize = 32;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum StatedZone {
    #[default]
    None,
    /// Minutes east of UTC.
    Offset(i16),
    /// Only the reader can tell what it means.
    Name(ZoneName),
}

/// ASCII, padded with zeros.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ZoneName([u8; LONGEST_NAME]);

impl ZoneName {
    pub(super) fn new(name: &[u8]) -> Option<ZoneName> {
        let mut bytes = [0; LONGEST_NAME];
        bytes.get_mut(..name.len())?.copy_from_slice(name);
        (!name.is_empty() && name.iter().all(is_in_region)).then_some(ZoneName(bytes))
    }

    pub(super) fn as_str(&self) -> &str {
        let name = self.0.split(|&byte| byte == 0).next();
        str::from_utf8(name.unwrap_or_default()).unwrap_or_default()
    }
}

fn is_in_region(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"/_+-".contains(byte)
}

/// The zone that `text` starts with, perhaps after a space, and what follows it.
#[inline(always)]
pub(super) fn after_clock(text: &[u8]) -> Option<(StatedZone, &[u8])> {
    let (minutes, rest) = match text {
        [b'Z', rest @ ..] => return Some((StatedZone::Offset(0), rest)),
        [b'z', rest @ ..] | [b' ', b'Z', rest @ ..] if ends_word(rest) => (0, rest),
        [b'+' | b'-', ..] => offset(text, |hours| hours.len() == 2)?,
        // Set apart, a sign and two digits may well be a number in the message.
        [b' ', b'+' | b'-', ..] => offset(&text[1..], |hours| {
            let ends_field = matches!(
                text[2 + hours.len()..],
                [] | [b':' | b',' | b']' | b'"' | b'\t' | b'\r', ..] | [b' ', b'[', ..]
            );
            matches!(hours, [b'0', _]) || (matches!(hours, [b'1', b'0'..=b'4']) && ends_field)
        })?,
        [b' ', b'A'..=b'Z', ..] => return known_name(&text[1..]),
        [b'A'..=b'Z', ..] => return known_name(text),
        _ => return None,
    };
    // Go and mail repeat the zone by name.
    let past_name = match rest {
        [b' ', b'(', name @ ..] => known_name(name).and_then(|(_, rest)| rest.strip_prefix(b")")),
        [b' ', name @ ..] => known_name(name).map(|(_, rest)| rest),
        _ => None,
    };
    Some((StatedZone::Offset(minutes), past_name.unwrap_or(rest)))
}

/// For a place where nothing but a zone can stand, so that any abbreviation is one.
pub(super) fn expected(text: &[u8]) -> Option<(StatedZone, &[u8])> {
    let as_offset = || offset(text, |hours| hours.len() == 2);
    let as_unknown = || {
        let (name, rest) = abbreviation(text)?;
        Some((StatedZone::Name(ZoneName::new(name)?), rest))
    };
    let known = as_offset().map(|(minutes, rest)| (StatedZone::Offset(minutes), rest));
    known.or_else(|| after_clock(text)).or_else(as_unknown)
}

/// Three to five capitals that are not the start of a host's name.
#[inline(always)]
fn abbreviation(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let capitals = text.iter().take(6).take_while(|it| it.is_ascii_uppercase());
    let (name, rest) = text.split_at(capitals.count());
    let goes_on = matches!(rest, [b'_', ..] | [b'-' | b'.', b'A'..=b'Z' | b'a'..=b'z', ..]);
    ((3..=5).contains(&name.len()) && ends_word(rest) && !goes_on).then_some((name, rest))
}

#[inline(always)]
fn known_name(text: &[u8]) -> Option<(StatedZone, &[u8])> {
    match abbreviation(text) {
        // This spares the tables for a level, which is what most often follows a clock.
        Some(([.., b'T' | b'Z' | b'C' | b'K' | b'D' | b'B' | b'A'], _)) => abbreviated(text),
        Some(_) => None,
        None => region(text),
    }
}

fn abbreviated(text: &[u8]) -> Option<(StatedZone, &[u8])> {
    if let Some((minutes, rest)) = utc_or_offset(text) {
        return Some((StatedZone::Offset(minutes), rest));
    }
    let (name, rest) = abbreviation(text)?;
    let is_among = |names: &[&str]| names.iter().any(|known| known.as_bytes() == name);
    let zone = match is_among(SHARED_ABBREVIATIONS) {
        true => StatedZone::Name(ZoneName::new(name)?),
        false => StatedZone::Offset(ABBREVIATIONS.iter().find(|row| is_among(row.1))?.0),
    };
    Some(
        match offset(rest.strip_prefix(b" ").unwrap_or(rest), |_| false) {
            Some((minutes, rest)) => (StatedZone::Offset(minutes), rest),
            None => (zone, rest),
        },
    )
}

fn region(text: &[u8]) -> Option<(StatedZone, &[u8])> {
    let mut regions = REGIONS.iter();
    regions.find(|region| text.starts_with(region.as_bytes()))?;
    let (name, rest) = text.split_at(text.iter().take_while(|it| is_in_region(it)).count());
    Some((StatedZone::Name(ZoneName::new(name)?), rest))
}

/// `Z`, `UTC`, `GMT+8` or `+02:00`, in minutes east of UTC.
pub(super) fn utc_or_offset(text: &[u8]) -> Option<(i16, &[u8])> {
    match text {
        [b'Z', rest @ ..] | [b'U', b'T', b'C', rest @ ..] | [b'G', b'M', b'T', rest @ ..]
            if ends_word(rest) =>
        {
            offset(rest, |_| true).or(Some((0, rest)))
        }
        _ => offset(text, |hours| hours.len() == 2),
    }
}

/// `+HH:MM` or `+HHMM`, or hours alone if their digits pass `may_be_hours`.
#[inline(always)]
fn offset(text: &[u8], may_be_hours: impl Fn(&[u8]) -> bool) -> Option<(i16, &[u8])> {
    let [sign @ (b'+' | b'-'), rest @ ..] = text else {
        return None;
    };
    let (hours, minutes, rest) = match rest.split_at(digits::run(rest)) {
        (both @ [_, _, _, _], rest) => (&both[..2], &both[2..], rest),
        (hours @ ([_] | [_, _]), [b':', after @ ..]) if digits::run(after) == 2 => {
            (hours, &after[..2], &after[2..])
        }
        (hours @ ([_] | [_, _]), rest) if may_be_hours(hours) => {
            let is_decimal = matches!(rest, [b'.', after @ ..] if starts_with_digit(after));
            (!is_decimal).then_some((hours, &[][..], rest))?
        }
        _ => return None,
    };
    let (hours, minutes) = (digits::value(hours), digits::value(minutes));
    let east = (hours * 60 + minutes) as i16;
    (hours < 24 && minutes < 60).then_some((if *sign == b'+' { east } else { -east }, rest))
}
