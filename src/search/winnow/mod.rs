//! Searching the members of a tar stream on its tokens, where many of them share a block.
//!
//! Such a block is *winnowed*: searched once, as it is. A member's excerpt of it is then replaced by
//! its selected lines, with gaps for the others, and the ordinary search runs on what is left. That
//! also judges the member's *seams*: its first line and an unfinished last one, which in the stream
//! are parts of longer lines that hold a header. A search that needs the lines in between learns
//! only which members have none to select.

mod winnower;

use std::sync::{Arc, Mutex};

use winnower::{Detail, Keeper, Winnower, Winnowing, most_lines};

use super::blocks::{Loader, Opened, Piece, Probe};
use super::options::{Encoding, Error, Options, Report};
use super::select::{Plan, Query, Selector};
use super::summary::{Stats, Summary};
use crate::Natural;
use crate::archive::{Excerpt, Extent};
use crate::scan::{LineRules, Needs};
use crate::threads::lock;

/// The winnowers that no thread is using.
#[derive(Default)]
pub(super) struct Winnowers<'p>(Mutex<Vec<Memory<'p>>>);

struct Memory<'p> {
    /// It is large, and changes hands for each member.
    winnower: Box<Winnower<'p>>,
    archive_id: u64,
    detail: Detail,
    /// By their blocks' numbers, the latest first. There are two, since a hard link goes back.
    winnowings: Vec<(usize, Option<Winnowing>)>,
}

/// The search of one member.
pub(super) struct Request<'a, 'p> {
    pub(super) extent: &'a Extent,
    pub(super) options: &'a Options,
    pub(super) plan: &'a Plan<'p>,
    pub(super) rules: LineRules,
    pub(super) probe: &'a dyn Fn() -> Option<Arc<Probe>>,
}

/// What winnowing has made of a member.
#[derive(Default)]
struct Winnowed {
    /// Selected lines that are in none of the pieces.
    counted: u64,
    /// They replace the excerpts that start where they do.
    pieces: Vec<Piece>,
    /// Some of its text is not accounted for by those two.
    has_rest: bool,
    stats: Stats,
}

/// What a search can use in place of an excerpt.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Count,
    Lines,
    /// Only the knowledge that the member has nothing to select.
    Absence,
}

impl Request<'_, '_> {
    fn usage(&self) -> Option<Use> {
        let (options, pattern) = (self.options, self.plan.pattern);
        let has_context =
            options.report == Report::Lines && (options.before, options.after) != (0, 0);
        let needs_others = has_context
            || options.records.is_some()
            || options.tail.is_some()
            || options.time.has_window()
            || options.reads_line_times();
        let usage = match options.report {
            _ if needs_others => Use::Absence,
            Report::Count if !options.fields.has_conditions() => Use::Count,
            _ => Use::Lines,
        };
        let is_by_line = !(options.occurrences
            || pattern.options().null_data
            || (options.invert && options.records.is_some()));
        let is_as_stored = !matches!(options.encoding, Encoding::Label(_)) && !options.is_of_part();
        let keeps_all = usage != Use::Count && pattern.matches_all() && !options.invert;
        (is_by_line && is_as_stored && !keeps_all).then_some(usage)
    }
}

impl<'p> Winnowers<'p> {
    /// Winnows the member that is `opened`, and lets `search` go through whatever is left of it.
    pub(super) fn search(
        &self,
        request: &Request<'_, 'p>,
        opened: Opened,
        search: impl FnOnce(Opened) -> Result<Summary, Error>,
    ) -> Result<Summary, Error> {
        let winnowed = self.winnow(request);
        let (counted, most) = (
            Natural::from(winnowed.counted),
            request.options.max_count.as_ref(),
        );
        let is_settled = !winnowed.has_rest && winnowed.pieces.iter().all(|it| it.text_size() == 0);
        let mut summary = match is_settled || most.is_some_and(|most| counted >= *most) {
            true => Summary {
                bytes_searched: request.extent.size().into(),
                ..Summary::default()
            },
            false => search(opened.replacing(winnowed.pieces))?,
        };
        summary.selected += &counted;
        if let Some(most) = most.filter(|&most| summary.selected > *most) {
            summary.selected = most.clone();
        }
        // A second look at a few lines is no block.
        match winnowed.has_rest {
            true => summary.stats.add(&winnowed.stats),
            false => summary.stats = winnowed.stats,
        }
        let [bytes_read, bytes_expanded] = request.extent.take_work();
        summary.stats.bytes_read = bytes_read;
        summary.stats.add_expanded(bytes_expanded);
        Ok(summary)
    }

    fn winnow(&self, request: &Request<'_, 'p>) -> Winnowed {
        let extent = request.extent;
        let mut winnowed = Winnowed {
            has_rest: extent.has_own_blocks(),
            ..Winnowed::default()
        };
        let usage = request.usage();
        let Some(usage) = usage.filter(|&usage| usage != Use::Absence || !winnowed.has_rest) else {
            winnowed.has_rest = extent.size() > 0;
            return winnowed;
        };
        let mut memory = None;
        for excerpt in extent.excerpts() {
            let memory = memory.get_or_insert_with(|| self.take(request, usage));
            let winnowing = (excerpt.has_whole_lines)
                .then(|| memory.winnowing(request, excerpt.number, &mut winnowed.stats));
            match winnowing.flatten() {
                Some(winnowing) => winnowed.add(winnowing, &excerpt, extent, usage),
                None => winnowed.has_rest = true,
            }
        }
        lock(&self.0).extend(memory);
        winnowed
    }

    fn take(&self, request: &Request<'_, 'p>, usage: Use) -> Memory<'p> {
        let (archive_id, pattern) = (request.extent.archive_id(), request.plan.pattern);
        let mut spare = lock(&self.0);
        let own = spare.iter().position(|it| it.archive_id == archive_id);
        let taken = own.map(|place| spare.swap_remove(place));
        let taken = taken.or_else(|| spare.pop());
        drop(spare);
        let detail = Detail {
            texts: usage == Use::Lines,
            offsets: usage == Use::Lines && request.options.byte_offsets,
            all_seams: match &taken {
                Some(memory) => memory.detail.all_seams,
                None => request.rules.invert || !pattern.matches_in_longer_lines(),
            },
        };
        let winnower = match taken {
            Some(memory) if (memory.archive_id, memory.detail) == (archive_id, detail) => {
                return memory;
            }
            Some(memory) => memory.winnower,
            None => Box::new(Winnower {
                loader: Loader::default(),
                selector: Selector::new(pattern),
            }),
        };
        Memory {
            winnower,
            archive_id,
            detail,
            winnowings: Vec::new(),
        }
    }
}

impl<'p> Memory<'p> {
    fn winnowing(
        &mut self,
        request: &Request<'_, 'p>,
        number: usize,
        stats: &mut Stats,
    ) -> Option<&Winnowing> {
        match self.winnowings.iter().position(|known| known.0 == number) {
            Some(place) => self.winnowings.swap(0, place),
            None => {
                self.winnowings.truncate(1);
                let winnowing = self.winnow(request, number, stats);
                self.winnowings.insert(0, (number, winnowing));
            }
        }
        self.winnowings[0].1.as_ref()
    }

    fn winnow(
        &mut self,
        request: &Request<'_, 'p>,
        number: usize,
        stats: &mut Stats,
    ) -> Option<Winnowing> {
        let (block, seams) = request.extent.shared_block(number);
        let probe = (request.extent.has_filters() && !request.rules.invert).then(request.probe);
        if (probe.flatten()).is_some_and(|probe| !probe.may_match(std::slice::from_ref(&block))) {
            stats.blocks_skipped += 1;
            return Some(Winnowing::default());
        }
        let query = Query {
            plan: request.plan,
            needs: Needs {
                rules: request.rules,
                lines: true,
                // Stencils would be found for lines that are never spelled.
                enough: match self.detail.texts {
                    true => u64::MAX,
                    false => most_lines(&block) + seams.len() as u64 + 1,
                },
                indexes: true,
                offsets: self.detail.offsets,
            },
            context: self.detail.all_seams.into(),
            forced: request.options.strategy,
            reads_stencils: false,
        };
        let keeper = Keeper {
            detail: self.detail,
            seams: &seams,
            winnowing: None,
        };
        self.winnower.winnow(query, keeper, block, stats)
    }
}

impl Winnowed {
    fn add(&mut self, winnowing: &Winnowing, excerpt: &Excerpt, extent: &Extent, usage: Use) {
        let mut lines = winnowing.of(excerpt);
        if usage == Use::Absence {
            self.has_rest |= lines.next().is_some();
            return;
        }
        let lines = lines.filter_map(|line| {
            let is_counted = usage == Use::Count && line.is_sure;
            self.counted += u64::from(is_counted);
            (!is_counted).then_some((line.at, line.text))
        });
        let mut lines = lines.peekable();
        // Most members of most searches end here.
        if lines.peek().is_some() || excerpt.size < extent.size() {
            let piece = Piece::new(extent.block(excerpt.number)).with_only(lines);
            self.pieces.push(piece);
        }
    }
}
