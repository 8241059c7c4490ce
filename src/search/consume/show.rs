//! Gives lines the values of the fields that are shown: on the workers as bytes, and in the sink.

use std::io;

use super::facts::{LineTaker, field_bytes};
use super::partial::{Consumer, Partial, Reads};
use super::print::Format;
use crate::collage::Natural;
use crate::fields::{FieldReader, Fields, Origin, Plans, Purpose, Values};
use crate::scan::{Fault, LineText, Selection, Spot};
use crate::search::blocks::Piece;
use crate::search::select::StencilLines;
use crate::search::sink::{Line, Printed, Sink, Spans, Text};
use crate::stencils::Combination;
use crate::tables::TableError;

/// The consumer that prints fields in place of lines. The lines need no offsets, and are never binary.
pub(crate) struct Show<'a> {
    format: &'a dyn Format,
    fields: &'a Fields,
    reader: FieldReader<'a>,
    taker: LineTaker,
    values: Values,
    /// The next call goes on with the same piece.
    is_midway: bool,
}

impl<'a> Show<'a> {
    pub(crate) fn new(
        format: &'a dyn Format,
        fields: &'a Fields,
        origin: &'a Origin,
        taker: LineTaker,
    ) -> Self {
        Show {
            format,
            fields,
            reader: FieldReader::new(fields, origin),
            taker,
            values: Values::default(),
            is_midway: false,
        }
    }

    #[inline]
    fn print(&self, number: Option<&Natural>, printed: &mut Printed) {
        let line = Line {
            number,
            fields: self.values.packed(),
            ..Line::new(LineText::Bytes(b""), Spans::Known(&[]))
        };
        self.format.print(&line, printed);
        printed.lines += 1;
    }
}

impl Consumer for Show<'_> {
    fn consume(
        &mut self,
        piece: &Piece,
        selection: &mut dyn Selection,
        partial: &mut Partial,
    ) -> Result<bool, Fault> {
        if !std::mem::take(&mut self.is_midway) {
            self.taker.enter(piece);
        }
        while self.taker.next(piece, selection)?.is_some() {
            self.reader
                .read(self.taker.text(), self.taker.facts(), &mut self.values)?;
            self.print(self.taker.facts().number, &mut partial.printed);
            if partial.is_full() {
                self.is_midway = true;
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn reads(&self) -> Reads<'_> {
        Reads::Fields(self.fields)
    }

    fn consume_stencils(
        &mut self,
        piece: &Piece,
        stencils: &mut StencilLines<'_>,
        _: &mut dyn Selection,
        partial: &mut Partial,
    ) -> Result<(), Fault> {
        self.taker.enter(piece);
        let first = self.taker.number_of(piece, &Spot::default());
        let StencilLines {
            block,
            lines,
            decoder,
            ..
        } = stencils;
        let (mut plans, picker) = Plans::new::<Fault>(
            Purpose::Values(&mut self.reader),
            block,
            &block.uses(lines),
            decoder,
        )?;
        picker.each(lines.iter().copied(), decoder, |index, plan, values| {
            plans.read::<Fault>(
                &mut self.reader,
                Combination {
                    plan,
                    period: 0,
                    values,
                },
                &mut self.values,
            )?;
            self.print(
                Some(&(&first + &u64::from(index).into())),
                &mut partial.printed,
            );
            Ok(())
        })
    }
}

/// A sink that adds the fields to each line on its way to another.
pub(crate) struct Showing<'a> {
    sink: &'a mut dyn Sink,
    reader: FieldReader<'a>,
    values: Values,
}

impl<'a> Showing<'a> {
    pub(crate) fn new(sink: &'a mut dyn Sink, fields: &'a Fields, origin: &'a Origin) -> Self {
        Showing {
            sink,
            reader: FieldReader::new(fields, origin),
            values: Values::default(),
        }
    }
}

impl Sink for Showing<'_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        let read = self.reader.read(
            &field_bytes(&line.text.text),
            line.facts(),
            &mut self.values,
        );
        read.map_err(|error| io::Error::other(TableError::from(error)))?;
        self.sink.line(&Line {
            fields: self.values.packed(),
            text: Text::new(line.text.text),
            ..*line
        })
    }

    fn has_enough(&self) -> bool {
        self.sink.has_enough()
    }

    fn damage(&mut self, error: crate::archive::Error) -> io::Result<()> {
        self.sink.damage(error)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }

    fn printed(&mut self, printed: &Printed) -> io::Result<()> {
        self.sink.printed(printed)
    }
}
