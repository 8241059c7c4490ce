//! Whether a text spells a plain character as `\u00XX`. If not, its filter can deny a JSON string's value.

/// A character that writers of JSON do not escape, as some do `<`, `=` and `'`.
pub(crate) fn is_seldom_escaped(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b" -.:@_".contains(&byte)
}

pub(super) fn has_odd_escape(text: &[u8]) -> bool {
    const START: &[u8] = br"\u00";
    memchr::memmem::find_iter(text, START).any(|at| {
        let digit = |place| char::from(*text.get(at + START.len() + place)?).to_digit(16);
        (digit(0).zip(digit(1)))
            .is_some_and(|(high, low)| is_seldom_escaped((16 * high + low) as u8))
    })
}
