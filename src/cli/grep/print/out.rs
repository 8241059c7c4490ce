//! Where bytes are put: a worker's buffer, or the channel to standard output.

use super::colors::Color;
use crate::Natural;

pub(crate) trait Out {
    fn put(&mut self, bytes: &[u8]);

    fn put_byte(&mut self, byte: u8);

    #[inline]
    fn put_painted(&mut self, color: &Color, text: &[u8]) {
        if color.is_none() {
            self.put(text);
        } else {
            [&color.start, text, color.end]
                .into_iter()
                .for_each(|bytes| self.put(bytes));
        }
    }
}

impl Out for Vec<u8> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }

    #[inline]
    fn put_byte(&mut self, byte: u8) {
        self.push(byte);
    }
}

/// Decimal digits, after enough spaces to fill `width`.
#[inline]
pub(crate) fn put_number(out: &mut impl Out, number: &Natural, width: usize) {
    let mut digits = [b' '; 20];
    let Some(mut rest) = number.to_u64().filter(|_| width <= digits.len()) else {
        return out.put(format!("{:>width$}", number.to_string()).as_bytes());
    };
    let mut start = digits.len();
    loop {
        start -= 1;
        digits[start] = b'0' + (rest % 10) as u8;
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    out.put(&digits[start.min(digits.len() - width)..]);
}
