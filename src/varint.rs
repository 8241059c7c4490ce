//! Numbers in base 128, as docs/format.md specifies them.

pub(crate) const MAX_VARINT_SIZE: usize = 10;

pub(crate) fn push_varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Reads one off the front of `bytes`. `None` if it is cut or too large.
pub(crate) fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut digits = bytes.iter().take(MAX_VARINT_SIZE);
    let last = digits.position(|&byte| byte < 0x80)?;
    let digits = bytes.split_off(..=last)?;
    digits.iter().rev().try_fold(0u64, |value, digit| {
        Some(value.checked_mul(0x80)? | u64::from(digit & 0x7F))
    })
}
