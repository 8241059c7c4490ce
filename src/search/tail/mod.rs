//! The last selected lines or records, and for a followed input all that come after them.
//!
//! Where an input can be entered anywhere, parts of it are counted from the end until they hold
//! enough, and only those are printed. Otherwise all is searched, and the latest lines are held.

mod parts;
mod sink;

use std::io;

use parts::Parts;
use sink::Tail;

use super::blocks::Opened;
use super::options::{Binary, Error, Options, Report};
use super::sink::{Finder, Line, Sink};
use super::summary::Summary;
use crate::Natural;
use crate::archive::{self, Input};

/// Only an imported grammar has a block with more lines.
const MOST_PASSED_OVER: u64 = 1 << 33;

type Search<'a> = &'a dyn Fn(&Options, Opened, &mut dyn Sink) -> Result<Summary, Error>;

/// A search for the last `most` lines or records.
pub(super) struct Request<'a> {
    pub(super) options: &'a Options,
    pub(super) most: u64,
    pub(super) null_data: bool,
    pub(super) finder: &'a dyn Finder,
    /// Searches from the start of what is opened.
    pub(super) search: Search<'a>,
}

/// The end of a text, from an item on.
struct Counted {
    start: usize,
    summary: Summary,
    /// It holds the wanted lines and their context, and no damage.
    is_enough: bool,
}

impl Request<'_> {
    /// `again` is the input that was `opened`, if it can be read more than once.
    pub(super) fn run(
        &self,
        mut opened: Opened,
        again: Option<Input>,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Error> {
        let Request { options, most, .. } = *self;
        let mut tail = Tail::new(sink, self.finder, options);
        // A NUL in a line that is passed over must not end the search.
        let binary = options.binary;
        tail.stops_at_nul = binary != Binary::Text && !self.null_data;
        let mut options = Options {
            binary: Binary::Text,
            ..options.clone()
        };
        let is_followed = again.as_ref().is_some_and(|input| input.follower.is_some());
        let mut counted = None;
        if let Some(input) = again {
            (opened, counted) = self.approach(&options, opened, input)?;
        }
        tail.unwanted =
            (counted.as_ref()).map(|all| all.selected.saturating_u64().saturating_sub(most));
        let unwanted = Natural::from(tail.unwanted.unwrap_or(0));
        if options.report == Report::Lines
            && (unwanted.saturating_u64().saturating_sub(most)).saturating_sub(options.before)
                > MOST_PASSED_OVER
        {
            return Err(Error::Unsupported(
                "--tail cannot pass over the billions of selected lines in one block",
            ));
        }
        options
            .max_count
            .iter_mut()
            .for_each(|max| *max += &unwanted);
        let searched = (self.search)(&options, opened, &mut tail);
        if tail.has_overflowed {
            return Err(Error::RecordTooLong);
        }
        let mut summary = searched?;
        tail.release().map_err(Error::Sink)?;
        summary.selected = match is_followed {
            true => summary.selected.saturating_sub(&unwanted),
            false => summary.selected.min(most.into()),
        };
        summary.binary_match = tail.has_met_nul && binary == Binary::Binary;
        if tail.has_met_nul && !summary.binary_match {
            summary.selected = Natural::ZERO;
        }
        if let Some(mut counted) = counted {
            // All parts have had one meter.
            counted.stats.bytes_read = 0;
            summary.stats.add(&counted.stats);
            summary.sightings.add(counted.sightings);
        }
        Ok(summary)
    }

    /// What must be searched of `input`, and what a count of that has found, if one was made.
    fn approach(
        &self,
        options: &Options,
        mut opened: Opened,
        mut input: Input,
    ) -> Result<(Opened, Option<Summary>), Error> {
        let follower = input.follower.take();
        let counting = &Options {
            report: Report::Count,
            max_count: None,
            sample: false,
            ..options.clone()
        };
        // No header tells the line numbers of `-z`.
        if options.seeks_tail() && opened.is_seekable && !(options.line_numbers && self.null_data) {
            let needs_places = options.line_numbers || options.byte_offsets;
            let recent = (!needs_places).then(|| Parts::recent(&input)).flatten();
            let all = std::iter::once_with(|| Parts::all(&input, &mut opened));
            for parts in recent.into_iter().chain(all.flatten()) {
                let counted = self.count_from_end(counting, &parts)?;
                if parts.is_whole || counted.is_enough {
                    let opened = parts.open(counted.start..parts.items.end, options, follower)?;
                    return Ok((opened, Some(counted.summary)));
                }
            }
        } else if follower.is_none() {
            return Ok((opened, None));
        }
        let mut counted = None;
        if let Some(twin) = input.twin().filter(|_| follower.is_some()) {
            let opened = Opened::new(twin, counting)?;
            counted = Some((self.search)(counting, opened, &mut DamageNoticed(false))?);
        }
        input.follower = follower;
        Ok((Opened::new(input, options)?, counted))
    }

    /// Finds the item from which on the text holds the wanted lines and their context.
    fn count_from_end(&self, counting: &Options, parts: &Parts) -> Result<Counted, Error> {
        let (before, items) = (counting.before, parts.items.clone());
        // So many more selected lines are sure to reach as far back as the context does.
        let enough = Natural::from(self.most.saturating_add(before));
        let (mut total, mut start, mut end) = (Summary::default(), items.end, items.end);
        let mut is_damaged = false;
        while end > items.start && total.selected < enough {
            let part = parts.before(end);
            let mut damage = DamageNoticed(false);
            let opened = parts.open(part.clone(), counting, None)?;
            let found = (self.search)(counting, opened, &mut damage)?;
            total.selected += &found.selected;
            total.stats.add(&found.stats);
            total.sightings.add(found.sightings);
            (end, is_damaged) = (part.start, is_damaged || damage.0);
            if !found.selected.is_zero() || damage.0 || (before > 0 && start < items.end) {
                start = part.start;
            }
        }
        if counting.follows {
            // The first line that comes may have its context here.
            start = start.min(
                items
                    .end
                    .saturating_sub(before.saturating_add(1) as usize)
                    .max(end),
            );
        }
        Ok(Counted {
            start,
            is_enough: total.selected >= enough && !is_damaged && !items.is_empty(),
            summary: total,
        })
    }
}

/// Damage is reported when the lines are printed.
struct DamageNoticed(bool);

impl Sink for DamageNoticed {
    fn line(&mut self, _: &Line<'_>) -> io::Result<()> {
        Ok(())
    }

    fn damage(&mut self, _: archive::Error) -> io::Result<()> {
        self.0 = true;
        Ok(())
    }
}
