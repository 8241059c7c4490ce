//! A list whose entries are cut into lanes, each coded as a column. It suits ids that count or
//! hold a time, and addresses in memory.

use std::sync::OnceLock;

use super::{Entries, false_size};
use crate::collage::Invalid;
use crate::columns::Column;
use crate::columns::bits::Reader;
use crate::columns::pages::Decoder;

/// The bytes of an entry that one lane has. The last may have fewer.
pub(crate) const LANE: usize = 4;

#[derive(Debug)]
pub(crate) struct Lanes<'a> {
    pub(super) entry_size: usize,
    columns: Vec<Column<'a>>,
    decoded: OnceLock<Result<Vec<u8>, Invalid>>,
}

impl<'a> Lanes<'a> {
    pub(super) fn read(mut reader: Reader<'a>, room: &mut usize) -> Result<Lanes<'a>, Invalid> {
        let (entry_size, count) = (usize::from(reader.byte()?), reader.count()?);
        *room = (room.checked_sub(count.saturating_mul(entry_size))).ok_or_else(false_size)?;
        let column = |_| reader.sized().map(|coded| Column { count, coded });
        let columns = (0..entry_size.div_ceil(LANE)).map(column);
        let lanes = Lanes {
            entry_size,
            columns: columns.collect::<Result<_, _>>()?,
            decoded: OnceLock::new(),
        };
        match entry_size > 0 && reader.0.is_empty() {
            true => Ok(lanes),
            false => Err(false_size()),
        }
    }

    #[inline]
    pub(super) fn entries(&self) -> Result<Entries<'_>, Invalid> {
        let decoded = self.decoded.get_or_init(|| self.decode());
        Ok(Entries {
            size: self.entry_size,
            bytes: decoded.as_deref().map_err(Invalid::clone)?,
        })
    }

    #[cold]
    fn decode(&self) -> Result<Vec<u8>, Invalid> {
        let (size, mut decoder) = (self.entry_size, Decoder::default());
        let mut bytes = vec![0; size * self.columns[0].count];
        for (column, start) in self.columns.iter().zip((0..).step_by(LANE)) {
            let mut entries = bytes.chunks_exact_mut(size);
            decoder.forget();
            decoder.for_each_page(column, 0..column.count, |_, page| {
                for (&value, entry) in page.iter().zip(&mut entries) {
                    let (value, rest) = ((value as u32).to_be_bytes(), &mut entry[start..]);
                    match rest.first_chunk_mut() {
                        Some(lane) => *lane = value,
                        None => rest.copy_from_slice(&value[LANE - (size - start)..]),
                    }
                }
                true
            })?;
        }
        Ok(bytes)
    }
}
