//! An input as items, any range of which can be searched without those before it.

use std::ops::Range;

use crate::archive::{Follower, Format, Input};
use crate::search::blocks::Opened;
use crate::search::options::{Error, Options, Report};

/// An archive without a catalog has its blocks held while a part is searched, but no more than these.
const MOST_UNLISTED: usize = 1 << 16;

pub(super) struct Parts {
    input: Input,
    pub(super) items: Range<usize>,
    /// If not, the items are only the text's last, and their line numbers and offsets are not known.
    pub(super) is_whole: bool,
}

impl Parts {
    /// Of an archive's last frames.
    pub(super) fn recent(input: &Input) -> Option<Parts> {
        Parts::listed(input.with_recent_catalog()?)
    }

    fn listed(input: Input) -> Option<Parts> {
        let catalog = input.catalog()?;
        let (is_whole, end) = (catalog.is_whole(), catalog.len());
        Some(Parts {
            input,
            items: usize::from(!is_whole).min(end)..end,
            is_whole,
        })
    }

    /// `opened` is the same input. It is used up unless that has a catalog.
    pub(super) fn all(input: &Input, opened: &mut Opened) -> Option<Parts> {
        if input.catalog().is_some() {
            return Parts::listed(input.twin()?);
        }
        let end = opened.count_items();
        (input.format() != Format::Cslp || end <= MOST_UNLISTED).then_some(Parts {
            input: input.twin()?,
            items: 0..end,
            is_whole: true,
        })
    }

    /// The part to count next, once all from `end` on has been: as many items again, or more until a
    /// line starts in them. Each part inside a long line would cost as much as all of that line.
    pub(super) fn before(&self, end: usize) -> Range<usize> {
        let catalog = self.input.catalog();
        let starts_line = |start: usize| {
            catalog.as_ref().is_none_or(|catalog| {
                let [first, after] = [start, end].map(|number| catalog.place(number));
                let ending_at_end = u64::from(after.starts_line).into();
                first.starts_line || after.newlines > &first.newlines + &ending_at_end
            })
        };
        let mut start = end;
        while start > self.items.start && (start == end || !starts_line(start)) {
            start = start
                .saturating_sub((self.items.end - start).max(1))
                .max(self.items.start);
        }
        start..end
    }

    /// Only a part that reaches the end can have a follower.
    pub(super) fn open(
        &self,
        items: Range<usize>,
        options: &Options,
        follower: Option<Box<Follower>>,
    ) -> Result<Opened, Error> {
        let mut input = self.input.twin().expect("it could be read again before");
        let end = follower.as_ref().map_or(items.end, |_| usize::MAX);
        input.follower = follower;
        if input.catalog().is_none() {
            let counts_lines = options.line_numbers && options.report == Report::Lines;
            return Ok(Opened::new(input, options)?.part(items.start..end, counts_lines));
        }
        let of_part = Options {
            blocks: Some(items.start as u64..items.end as u64),
            ..options.clone()
        };
        Opened::new(input, &of_part)
    }
}
