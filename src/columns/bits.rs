//! Reading and writing the bytes, varints and bit strings of a block with columns.

use crate::collage::Invalid;

/// The part of a payload that has not been read.
pub(crate) struct Reader<'a>(pub(crate) &'a [u8]);

pub(crate) fn cut_short() -> Invalid {
    Invalid::new("the columns are cut short")
}

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) fn bytes(&mut self, length: usize) -> Result<&'a [u8], Invalid> {
        self.0.split_off(..length).ok_or_else(cut_short)
    }

    #[inline]
    pub(crate) fn byte(&mut self) -> Result<u8, Invalid> {
        Ok(self.bytes(1)?[0])
    }

    #[inline]
    pub(crate) fn varint(&mut self) -> Result<u64, Invalid> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            let digit = u64::from(byte & 0x7F);
            if digit << shift >> shift != digit {
                break;
            }
            value |= digit << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Invalid::new("a number has more than 64 bits"))
    }

    /// A varint that counts things in memory.
    #[inline]
    pub(crate) fn count(&mut self) -> Result<usize, Invalid> {
        let count = u32::try_from(self.varint()?).map_err(|_| cut_short())?;
        Ok(count as usize)
    }

    /// A difference, as a value that wraps around.
    #[inline]
    pub(crate) fn signed(&mut self) -> Result<u64, Invalid> {
        let folded = self.varint()?;
        Ok(folded >> 1 ^ (folded & 1).wrapping_neg())
    }

    /// A count, and then so many bytes.
    #[inline]
    pub(crate) fn sized(&mut self) -> Result<&'a [u8], Invalid> {
        let size = self.count()?;
        self.bytes(size)
    }
}

pub(crate) fn push_varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(crate) fn push_signed(value: u64, out: &mut Vec<u8>) {
    push_varint(value << 1 ^ ((value as i64) >> 63) as u64, out);
}

pub(crate) fn push_sized(bytes: &[u8], out: &mut Vec<u8>) {
    push_varint(bytes.len() as u64, out);
    out.extend_from_slice(bytes);
}

/// The bits that `value` needs.
#[inline(always)]
pub(crate) fn width(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// How many bits of a [`window`] are sure to be right.
pub(crate) const WINDOW_BITS: u32 = 57;

/// The bits from `position` on, as if zeros followed `bytes`.
#[inline(always)]
pub(crate) fn window(bytes: &[u8], position: usize) -> u64 {
    #[cold]
    fn padded(bytes: &[u8], start: usize) -> u64 {
        let tail = bytes.get(start..).unwrap_or_default().iter().rev();
        tail.fold(0, |word, &byte| word << 8 | u64::from(byte))
    }
    let start = position / 8;
    let word = match bytes.get(start..start + 8) {
        Some(word) => u64::from_le_bytes(word.as_chunks().0[0]),
        None => padded(bytes, start),
    };
    word >> (position % 8)
}

/// The value of up to 64 bits at `position`.
#[inline]
pub(crate) fn read(bytes: &[u8], position: usize, bits: u32) -> u64 {
    let all = window(bytes, position) & u64::from(u32::MAX) | window(bytes, position + 32) << 32;
    all & u64::MAX.checked_shr(u64::BITS - bits).unwrap_or(0)
}

/// Appends values to a string of bits, each with its lowest bit first.
#[derive(Default)]
pub(crate) struct Writer {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl Writer {
    /// `value` has at most `bits` bits, which are at most 64.
    #[inline(always)]
    pub(crate) fn push(&mut self, value: u64, bits: u32) {
        self.pending |= value << self.pending_bits;
        let filled = self.pending_bits + bits;
        if filled >= u64::BITS {
            self.bytes.extend(self.pending.to_le_bytes());
            self.pending = value >> 1 >> (63 - self.pending_bits);
        }
        self.pending_bits = filled % u64::BITS;
    }

    pub(crate) fn position(&self) -> u64 {
        8 * self.bytes.len() as u64 + u64::from(self.pending_bits)
    }

    pub(crate) fn finish(self, out: &mut Vec<u8>) {
        out.extend(self.bytes);
        out.extend(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
    }
}
