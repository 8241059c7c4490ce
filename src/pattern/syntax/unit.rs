//! Units, the things that a pattern matches one at a time, with their case and classes.
//!
//! In the C locale a unit is a byte. In UTF-8 it is a character or a stray byte, one that is not
//! part of a valid sequence. Case and classes follow glibc's rules over Unicode's data.

use std::sync::OnceLock;

use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

pub(crate) type Unit = u32;

/// The stray byte `b` is the unit `STRAY + b`.
pub(crate) const STRAY: Unit = 0x11_0000;
pub(crate) const LAST_UNIT: Unit = STRAY + 0xFF;
/// No character past this one has a case.
pub(crate) const LAST_CASED: Unit = 0x1_E943;

/// The first unit of `bytes`, which is not empty, and its length.
#[inline]
pub(crate) fn decode(bytes: &[u8], utf8: bool) -> (Unit, usize) {
    let lead = Unit::from(bytes[0]);
    if lead < 0x80 || !utf8 {
        return (lead, 1);
    }
    let stray = (STRAY + lead, 1);
    let Some((length, least, most)) = sequence(bytes[0]) else {
        return stray;
    };
    let mut unit = lead & (0x7F >> length);
    for index in 1..length {
        match bytes.get(index) {
            Some(&byte) if byte & 0xC0 == 0x80 => unit = unit << 6 | Unit::from(byte & 0x3F),
            _ => return stray,
        }
    }
    if (least..=most).contains(&unit) {
        (unit, length)
    } else {
        stray
    }
}

/// The length of the sequence that `lead` begins, and the least and most that it may encode.
#[inline]
pub(crate) fn sequence(lead: u8) -> Option<(usize, Unit, Unit)> {
    match lead {
        0xC2..=0xDF => Some((2, 0x80, 0x7FF)),
        0xE0..=0xED => Some((3, 0x800, 0xD7FF)),
        0xEE..=0xEF => Some((3, 0xE000, 0xFFFF)),
        0xF0..=0xF4 => Some((4, 0x1_0000, 0x10_FFFF)),
        _ => None,
    }
}

/// The last unit of `bytes`, if any.
pub(crate) fn last(bytes: &[u8], utf8: bool) -> Option<Unit> {
    let byte = *bytes.last()?;
    if byte < 0x80 || !utf8 {
        return Some(Unit::from(byte));
    }
    let character = (2..=bytes.len().min(4)).find_map(|length| {
        let (unit, used) = decode(&bytes[bytes.len() - length..], true);
        (used == length).then_some(unit)
    });
    Some(character.unwrap_or(STRAY + Unit::from(byte)))
}

pub(crate) fn units(mut bytes: &[u8], utf8: bool) -> impl Iterator<Item = Unit> {
    std::iter::from_fn(move || {
        let (unit, length) = (!bytes.is_empty()).then(|| decode(bytes, utf8))?;
        bytes = &bytes[length..];
        Some(unit)
    })
}

pub(crate) fn encode(unit: Unit, utf8: bool, out: &mut Vec<u8>) {
    match char::from_u32(unit) {
        Some(character) if utf8 => out.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        _ => out.push(unit as u8),
    }
}

/// The simple upper case. Two units are equal under `-i` if they have the same one.
pub(crate) fn upper(unit: Unit, utf8: bool) -> Unit {
    match unit {
        0x61..=0x7A => unit - 0x20,
        _ if unit < 0x80 || !utf8 => unit,
        // The standard library knows only their full mapping, which has two characters.
        0x1F80..=0x1F87 | 0x1F90..=0x1F97 | 0x1FA0..=0x1FA7 => unit + 8,
        0x1FB3 | 0x1FC3 | 0x1FF3 => unit + 9,
        _ => char::from_u32(unit)
            .and_then(|c| only(c.to_uppercase()))
            .unwrap_or(unit),
    }
}

fn only(mut characters: impl ExactSizeIterator<Item = char>) -> Option<Unit> {
    (characters.len() == 1).then(|| characters.next().map(Unit::from))?
}

/// Letters that are not the lower case of their own upper case, each with that upper case.
#[rustfmt::skip]
const SECOND_FORMS: [(Unit, Unit); 27] = [
    (0xB5, 0x39C), (0x131, 0x49), (0x17F, 0x53), (0x1C5, 0x1C4), (0x1C8, 0x1C7), (0x1CB, 0x1CA),
    (0x1F2, 0x1F1), (0x345, 0x399), (0x3C2, 0x3A3), (0x3D0, 0x392), (0x3D1, 0x398), (0x3D5, 0x3A6),
    (0x3D6, 0x3A0), (0x3F0, 0x39A), (0x3F1, 0x3A1), (0x3F5, 0x395), (0x1C80, 0x412), (0x1C81, 0x414),
    (0x1C82, 0x41E), (0x1C83, 0x421), (0x1C84, 0x422), (0x1C85, 0x422), (0x1C86, 0x42A),
    (0x1C87, 0x462), (0x1C88, 0xA64A), (0x1E9B, 0x1E60), (0x1FBE, 0x399),
];

/// The units that equal `unit` under `-i`, itself among them, some more than once.
pub(crate) fn cases(unit: Unit, utf8: bool) -> impl Iterator<Item = Unit> {
    let capital = upper(unit, utf8);
    let small = char::from_u32(capital)
        .and_then(|c| only(c.to_lowercase()))
        .filter(|&small| upper(small, utf8) == capital);
    let second_forms = SECOND_FORMS
        .iter()
        .filter(move |form| utf8 && form.1 == capital)
        .map(|form| form.0);
    [unit, capital].into_iter().chain(small).chain(second_forms)
}

/// The units from `first` to `last`, or at least those that have another case.
pub(crate) fn cased(first: Unit, last: Unit) -> impl Iterator<Item = Unit> {
    const SHORT: Unit = 4096;
    static ALL: OnceLock<Vec<Unit>> = OnceLock::new();
    let has_cases = |&unit: &Unit| cases(unit, true).any(|other| other != unit);
    let (each, listed) = match last - first {
        ..SHORT => (first..last + 1, &[][..]),
        _ => (
            0..0,
            &ALL.get_or_init(|| (0..=LAST_CASED).filter(has_cases).collect())[..],
        ),
    };
    each.chain(
        listed
            .iter()
            .copied()
            .filter(move |unit| (first..=last).contains(unit)),
    )
}

/// A set of the classes whose members beyond ASCII come from Unicode's tables.
pub(crate) type Classes = u8;
pub(crate) const ALPHA: Classes = 1;
pub(crate) const UPPER: Classes = 2;
pub(crate) const LOWER: Classes = 4;
pub(crate) const PUNCT: Classes = 8;
pub(crate) const PRINT: Classes = 16;

/// The spaces beyond ASCII. Those that forbid a line break are punctuation.
pub(crate) const WIDE_BLANKS: [(Unit, Unit); 5] = [
    (0x1680, 0x1680),
    (0x2000, 0x2006),
    (0x2008, 0x200A),
    (0x205F, 0x205F),
    (0x3000, 0x3000),
];

/// The classes of a unit beyond ASCII.
pub(crate) fn classes(unit: Unit) -> Classes {
    let Some(character) = char::from_u32(unit) else {
        return 0;
    };
    let category = character.general_category();
    match category {
        GeneralCategory::Unassigned
        | GeneralCategory::Control
        | GeneralCategory::LineSeparator
        | GeneralCategory::ParagraphSeparator => 0,
        GeneralCategory::OtherLetter | GeneralCategory::DecimalNumber
            if !character.is_lowercase() =>
        {
            PRINT | ALPHA
        }
        _ if character.is_alphabetic() => {
            let is_upper = character.is_uppercase() || category == GeneralCategory::TitlecaseLetter;
            let is_lower = character.is_lowercase() || upper(unit, true) != unit;
            PRINT | ALPHA | if is_upper { UPPER } else { 0 } | if is_lower { LOWER } else { 0 }
        }
        _ if WIDE_BLANKS
            .iter()
            .any(|blank| (blank.0..=blank.1).contains(&unit)) =>
        {
            PRINT
        }
        _ => PRINT | PUNCT,
    }
}

/// The characters beyond ASCII whose classes differ from those of the character before.
pub(crate) fn class_changes() -> &'static [Unit] {
    // What lies between these is ideographs, syllables, private use or unassigned, all alike.
    const VARIED: [(Unit, Unit); 8] = [
        (0x80, 0x3400),
        (0x4DBF, 0x4E00),
        (0x9FFF, 0xAC00),
        (0xD7A3, 0xE000),
        (0xF8FF, 0x2_0000),
        (0x2_A6DF, 0x4_0000),
        (0xE_0000, 0xE_0200),
        (0xF_0000, 0xF_0000),
    ];
    const PLANE_ENDS: [Unit; 3] = [0xF_FFFE, 0x10_0000, 0x10_FFFE];
    static CHANGES: OnceLock<Vec<Unit>> = OnceLock::new();
    CHANGES.get_or_init(|| {
        let mut before = 0;
        VARIED
            .iter()
            .flat_map(|&(first, last)| first..=last)
            .chain(PLANE_ENDS)
            .filter(|&unit| std::mem::replace(&mut before, classes(unit)) != before)
            .collect()
    })
}

/// What an assertion may ask about the unit on one side of a position: a set of the flags below.
pub(crate) type Context = u8;
/// There is no unit: the line starts or ends here.
pub(crate) const EDGE: Context = 1;
/// A word character to `-w`.
pub(crate) const WORD: Context = 2;
/// A word character to `\b` and its kin, for which GNU grep reads a stray byte as Latin-1.
pub(crate) const LETTER: Context = 4;

pub(crate) fn context(unit: Unit, utf8: bool) -> Context {
    match unit {
        0x30..=0x39 | 0x41..=0x5A | 0x5F | 0x61..=0x7A => WORD | LETTER,
        _ if unit < 0x80 || !utf8 => 0,
        STRAY.. => context(unit - STRAY, true) & LETTER,
        _ if classes(unit) & ALPHA != 0 => WORD | LETTER,
        _ => 0,
    }
}
