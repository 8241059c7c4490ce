//! The entry point: checks a query once, then runs it over any number of inputs.

use std::sync::Mutex;

use super::input::feed::Opened;
use super::output::sequencer::Sequencer;
use super::schedule::line_worker::{LineWorker, Task, Tools};
use super::schedule::occurrence_worker;
use super::schedule::plan::Plan;
use super::schedule::turns;
use super::{Binary, Encoding, Error, Options, Report, Sink, Summary};
use crate::Natural;
use crate::archive::Input;
use crate::pattern::{Pattern, Syntax};
use crate::scan::{LineRules, Needs};
use crate::threads::lock;

/// A pattern and options, ready to search. It keeps what it learns about the pattern, so use one for
/// many inputs; several threads may share it.
pub struct Searcher<'p> {
    options: Options,
    /// For text that is printed, and for text that is only counted, where NUL ends a line too.
    modes: [Mode<'p>; 2],
}

struct Mode<'p> {
    plan: Plan<'p>,
    rules: LineRules,
    spare: Mutex<Vec<Tools<'p>>>,
}

impl std::fmt::Debug for Searcher<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Searcher")
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

impl<'p> Searcher<'p> {
    /// Fails if the options do not go together, or name an engine that cannot serve the pattern.
    pub fn new(pattern: &'p Pattern, options: Options) -> Result<Searcher<'p>, Error> {
        check(pattern, &options)?;
        let terminator = if pattern.options().null_data {
            0
        } else {
            b'\n'
        };
        let modes = [false, options.binary != Binary::Text && terminator != 0].map(|nul_too| {
            let rules = LineRules {
                terminator,
                nul_too,
                invert: options.invert,
            };
            let plan = Plan::new(
                pattern,
                options.engine,
                (!options.occurrences).then_some(rules),
            );
            Mode {
                plan,
                rules,
                spare: Mutex::default(),
            }
        });
        modes[usize::from(options.report == Report::Count)]
            .plan
            .check()?;
        Ok(Searcher { options, modes })
    }

    /// Gives the results of one input to `sink`, in order.
    pub fn search(&self, input: Input, sink: &mut dyn Sink) -> Result<Summary, Error> {
        let options = &self.options;
        if options.max_count.as_ref().is_some_and(Natural::is_zero) {
            return Ok(Summary::default());
        }
        let opened = Opened::new(input, options)?;
        let counts = options.report == Report::Count;
        if options.occurrences {
            return occurrence_worker::search(
                &self.modes[usize::from(counts)].plan,
                options,
                opened,
                sink,
            );
        }
        let cares =
            self.modes[1].rules.nul_too && (!counts || options.binary == Binary::WithoutMatch);
        if !(cares && opened.opening.is_binary()) {
            return self.search_lines(options, opened, sink);
        }
        if options.binary == Binary::WithoutMatch {
            let sample = opened.opening.sample();
            return Ok(Summary {
                sample,
                ..Summary::default()
            });
        }
        let any_line = Options {
            report: Report::Count,
            max_count: Some(Natural::ONE),
            ..options.clone()
        };
        let summary = self.search_lines(&any_line, opened, sink)?;
        Ok(Summary {
            binary_match: !summary.selected.is_zero(),
            ..summary
        })
    }

    fn search_lines(
        &self,
        options: &Options,
        opened: Opened,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Error> {
        let lines = options.report == Report::Lines;
        let mode = &self.modes[usize::from(!lines)];
        let context = if lines {
            options.before.saturating_add(options.after)
        } else {
            0
        };
        let needs = Needs {
            rules: mode.rules,
            lines,
            enough: options
                .max_count
                .as_ref()
                .map_or(u64::MAX, Natural::saturating_u64),
            indexes: lines && (options.line_numbers || context > 0),
            offsets: lines && options.byte_offsets,
        };
        let task = Task {
            plan: &mode.plan,
            needs,
            enough: options.max_count.as_ref(),
            context,
            is_foreign: opened.is_foreign,
            stats: Mutex::default(),
            spare: &mode.spare,
        };
        let sequencer = Sequencer::new(&mode.plan, needs, options, &opened, sink);
        let (source, opening) = opened.into_source(mode.rules);
        let (sequencer, halt) = turns::run(&source, options.threads, sequencer, || {
            LineWorker::new(&task)
        });
        let mut summary = sequencer.finish(halt)?;
        summary.stats.add(&lock(&task.stats));
        if summary.selected.is_zero() && (options.sample || opening.may_have_nul()) {
            summary.sample = opening.sample();
        }
        Ok(summary)
    }
}

fn check(pattern: &Pattern, options: &Options) -> Result<(), Error> {
    let refuse = |refused: bool, cause| {
        if refused {
            Err(Error::Unsupported(cause))
        } else {
            Ok(())
        }
    };
    if let Encoding::Label(label) = &options.encoding
        && encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).is_none()
    {
        return Err(Error::UnknownEncoding(label.clone()));
    }
    let given = pattern.options();
    let has_context = options.before > 0 || options.after > 0;
    if let Some((number, count)) = options.shard {
        refuse(
            number == 0 || number > count,
            "a shard is K/N, with K from 1 to N",
        )?;
        refuse(
            options.occurrences,
            "--occurrences cannot be split into shards",
        )?;
        refuse(
            given.null_data && options.line_numbers,
            "a shard cannot number the records of -z: archives count newlines",
        )?;
    }
    if options.occurrences {
        refuse(
            given.syntax != Syntax::Fixed,
            "--occurrences needs fixed strings: add -F",
        )?;
        let loose =
            given.ignore_case || given.whole_word || given.whole_line || given.max_errors > 0;
        refuse(
            loose,
            "--occurrences finds exact strings: it does not go with -i, -w, -x or --max-errors",
        )?;
        let by_line = options.invert || options.line_numbers || has_context;
        refuse(
            by_line,
            "--occurrences reports offsets, not lines: it does not go with -v, -n or context",
        )?;
        refuse(
            pattern.strings().iter().any(Vec::is_empty),
            "--occurrences cannot look for an empty pattern",
        )?;
    }
    Ok(())
}
