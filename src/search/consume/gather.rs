//! What tables and templates share. Each gathers lines in any order: on the workers from stencils or
//! from text, and in the driver those that span blocks or make records.

use std::io;

use super::around::stamp_bytes;
use super::facts::{LineTaker, field_bytes};
use super::partial::{Consumer, Partial, Reads};
use crate::archive;
use crate::fields::LineFacts;
use crate::scan::{Fault, Selection};
use crate::search::blocks::Piece;
use crate::search::select::StencilLines;
use crate::search::sink::{Line, Sink};
use crate::stencils::{Asker, Periods, Stamps};
use crate::tables::TableError;
use crate::time::{Time, TimeReader};

/// The period of a line that has no time.
pub(super) const NO_PERIOD: u32 = u32::MAX;

/// One thread's.
pub(crate) trait Gather: Periods + Send {
    /// Adds a line, or with `continues_record` more of the one before.
    fn add_line(
        &mut self,
        text: &[u8],
        facts: LineFacts<'_>,
        continues_record: bool,
    ) -> Result<(), TableError>;

    fn reads(&self) -> Reads<'_> {
        Reads::Text
    }

    /// `periods` has one for each line of the block if times are wanted, and none if not. The line
    /// with index 0 has the number `first`, if numbers are wanted.
    fn add_stencils(
        &mut self,
        stencils: &mut StencilLines<'_>,
        periods: &[u32],
        first: u64,
    ) -> Result<(), Fault>;

    /// Adds what it has gathered to the whole.
    fn hand_in(&mut self) -> Result<(), TableError>;
}

pub(crate) struct Gatherer<G> {
    gather: G,
    taker: LineTaker,
    /// Made on first use.
    stamps: Option<Stamps>,
}

impl<G> Gatherer<G> {
    pub(crate) fn new(gather: G, taker: LineTaker) -> Gatherer<G> {
        Gatherer {
            gather,
            taker,
            stamps: None,
        }
    }
}

/// Numbers periods as `gather` does, and spells lines by `selection`.
struct LineAsker<'a, G> {
    gather: &'a mut G,
    selection: &'a mut dyn Selection,
}

impl<G: Periods> Periods for LineAsker<'_, G> {
    fn number(&mut self, time: Time) -> u32 {
        self.gather.number(time)
    }

    fn length(&self) -> i64 {
        self.gather.length()
    }
}

impl<G: Periods> Asker<Fault> for LineAsker<'_, G> {
    fn time_of_line(&mut self, index: u32, reader: &mut TimeReader) -> Result<Option<Time>, Fault> {
        let (_, text) = self.selection.line(&u64::from(index).into())?;
        Ok(reader.time_of(&stamp_bytes(&text)))
    }
}

impl<G: Gather> Consumer for Gatherer<G> {
    fn consume(
        &mut self,
        piece: &Piece,
        selection: &mut dyn Selection,
        partial: &mut Partial,
    ) -> Result<bool, Fault> {
        self.taker.enter(piece);
        let mut lines = 0_u64;
        let mut add_all = || {
            while self.taker.next(piece, selection)?.is_some() {
                self.gather
                    .add_line(self.taker.text(), self.taker.facts(), false)?;
                lines += 1;
            }
            Ok(true)
        };
        let added = add_all();
        partial.counted = lines.into();
        self.gather.hand_in()?;
        added
    }

    fn reads(&self) -> Reads<'_> {
        self.gather.reads()
    }

    fn consume_stencils(
        &mut self,
        piece: &Piece,
        stencils: &mut StencilLines<'_>,
        selection: &mut dyn Selection,
        partial: &mut Partial,
    ) -> Result<(), Fault> {
        self.taker.enter(piece);
        let mut periods = Vec::new();
        if let Some(reader) = self
            .taker
            .times
            .as_mut()
            .filter(|_| !stencils.lines.is_empty())
        {
            let before = piece.inherited.and_then(|inherited| inherited.before);
            let mut period = before.map_or(NO_PERIOD, |time| self.gather.number(time));
            periods.resize(stencils.block.order.len(), period);
            if piece.inherited.is_none_or(|inherited| inherited.has_stamps) {
                let own =
                    u32::from(!piece.starts_line)..stencils.lines.last().map_or(0, |last| last + 1);
                let gather = &mut self.gather;
                self.stamps.get_or_insert_default().own_periods(
                    stencils.source,
                    own,
                    stencils.decoder,
                    reader,
                    &mut LineAsker { gather, selection },
                    |index, own| {
                        period = own.unwrap_or(period);
                        periods[index as usize] = period;
                    },
                )?;
            }
        }
        let first = self
            .taker
            .number_of(piece, &Default::default())
            .saturating_u64();
        self.gather.add_stencils(stencils, &periods, first)?;
        partial.counted = (stencils.lines.len() as u64).into();
        Ok(self.gather.hand_in()?)
    }
}

/// Is told of damage, and returns `Ok` to go on after it.
pub type OnDamage<'a> = &'a mut (dyn FnMut(archive::Error) -> io::Result<()> + Send);

/// A sink that gives each line's text, its facts, and whether it continues a record to a function.
pub(crate) struct LineSink<'a, F> {
    take: F,
    on_damage: OnDamage<'a>,
}

impl<'a, F: FnMut(&[u8], LineFacts<'_>, bool) -> Result<(), TableError> + Send> LineSink<'a, F> {
    pub(crate) fn new(on_damage: OnDamage<'a>, take: F) -> Self {
        LineSink { take, on_damage }
    }
}

impl<F: FnMut(&[u8], LineFacts<'_>, bool) -> Result<(), TableError> + Send> Sink
    for LineSink<'_, F>
{
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        (self.take)(
            &field_bytes(&line.text.text),
            line.facts(),
            line.continues_record,
        )
        .map_err(io::Error::other)
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        (self.on_damage)(error)
    }
}
