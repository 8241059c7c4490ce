//! The search for single occurrences. Workers decode and preprocess side by side; the sequence is
//! scanned in turn, since an occurrence may start in any earlier piece.

use std::ops::ControlFlow;
use std::sync::Mutex;

use crate::archive::{self, Content};
use crate::collage::{AnyGrammar, Grammar, Id, Natural};
use crate::scan::{LineRules, OccurrenceTables, Occurrences, Order, TrieMachine};
use crate::search::input::feed::{Item, Opened};
use crate::search::input::piece::Piece;
use crate::search::input::sieve::Probe;
use crate::search::output::sequencer::{positions_unknown, sink_failed};
use crate::search::schedule::plan::{Plan, Scanners};
use crate::search::schedule::turns::{self, Halt, Ordered, Ticket, Worker};
use crate::search::{Engine, Error, Options, Report, Sink, Stats, Summary};
use crate::threads::lock;

pub(in crate::search) fn search(
    (plan, probe): (&Plan<'_>, Option<&Probe>),
    options: &Options,
    opened: Opened,
    sink: &mut dyn Sink,
) -> Result<Summary, Error> {
    let machine = plan.trie().ok_or(Error::Unsupported(
        "the patterns are longer than 128 MiB together",
    ))?;
    let spans_lines = |string: &Vec<u8>| string.contains(&b'\n');
    let probe = probe.filter(|_| !plan.pattern.strings().iter().any(spans_lines));
    let collector = Collector {
        order: Order::new(machine.clone()),
        tally: Tally {
            sink,
            found: Natural::ZERO,
            enough: options.max_count.as_ref(),
        },
        offset: opened.first_offset.into(),
        is_adrift: false,
        listing: options.report == Report::Lines,
        flushes: opened.is_stream,
    };
    let (listing, is_foreign, all_stats) = (collector.listing, opened.is_foreign, Mutex::default());
    let (source, _) = opened.into_source(LineRules {
        terminator: b'\n',
        nul_too: false,
        invert: false,
    });
    let (mut collector, halt) = turns::run(&source, options.threads, collector, || {
        let (grammar, narrow, wide, scanners, stats) = Default::default();
        let scout = Scout {
            plan,
            machine,
            listing,
            scanners,
            stats,
        };
        OccurrenceWorker {
            scout,
            probe,
            is_foreign,
            grammar,
            narrow,
            wide,
            all_stats: &all_stats,
        }
    });
    match halt.or_else(|| collector.finish().err()) {
        Some(Halt::Failed(error)) => Err(error),
        _ => Ok(Summary {
            selected: collector.tally.found,
            stats: Stats {
                jumps: plan.jumps.read(),
                ..lock(&all_stats).clone()
            },
            ..Summary::default()
        }),
    }
}

struct Tally<'a> {
    sink: &'a mut dyn Sink,
    found: Natural,
    enough: Option<&'a Natural>,
}

impl Tally<'_> {
    fn add(&mut self, count: &Natural) -> Result<(), Halt> {
        self.found += count;
        match self.enough {
            Some(enough) if self.found >= *enough => {
                self.found = enough.clone();
                Err(Halt::Done)
            }
            _ => Ok(()),
        }
    }

    fn report(&mut self, offset: &Natural, text: &[u8]) -> ControlFlow<Halt> {
        let outcome = self
            .sink
            .occurrence(offset, text)
            .map_err(sink_failed)
            .and_then(|()| self.add(&Natural::ONE));
        outcome.map_or_else(ControlFlow::Break, ControlFlow::Continue)
    }
}

fn halting(flow: ControlFlow<Halt>) -> Result<(), Halt> {
    flow.break_value().map_or(Ok(()), Err)
}

struct Collector<'a> {
    order: Order,
    tally: Tally<'a>,
    offset: Natural,
    is_adrift: bool,
    listing: bool,
    flushes: bool,
}

impl Collector<'_> {
    fn anchor(&mut self, piece: &Piece) -> Result<(), Halt> {
        match (std::mem::take(&mut self.is_adrift), piece.place()) {
            (true, Some(place)) => self.offset = place.offset.clone(),
            (true, None) if self.listing => self
                .tally
                .sink
                .damage(positions_unknown())
                .map_err(sink_failed)?,
            _ => {}
        }
        Ok(())
    }

    fn take_text(&mut self, text: &[u8]) -> Result<(), Halt> {
        if self.listing {
            halting(
                self.order
                    .list_in_text(text, &self.offset, &mut |offset, text| {
                        self.tally.report(offset, text)
                    }),
            )?;
        } else {
            self.tally.add(&self.order.count_in_text(text).into())?;
        }
        self.advance(&(text.len() as u64).into())
    }

    fn take_tokens<T: Id>(
        &mut self,
        piece: &Piece,
        occurrences: &mut Occurrences<'_, T>,
    ) -> Result<(), Halt> {
        if !self.listing {
            self.tally.add(&occurrences.count(&mut self.order))?;
        } else if occurrences.length() == piece.facts().bytes {
            halting(
                occurrences.list(&mut self.order, &self.offset, &mut |offset, text| {
                    self.tally.report(offset, text)
                }),
            )?;
        } else {
            return self.accept(piece.false_length());
        }
        self.advance(&piece.facts().bytes)
    }

    /// For whole lines that hold no string. None holds a newline, so no match is under way.
    fn pass(&mut self, piece: &Piece) -> Result<(), Halt> {
        self.anchor(piece)?;
        self.finish()?;
        self.advance(&piece.facts().bytes)
    }

    fn advance(&mut self, bytes: &Natural) -> Result<(), Halt> {
        self.offset += bytes;
        if self.flushes {
            self.tally.sink.flush().map_err(sink_failed)
        } else {
            Ok(())
        }
    }

    fn finish(&mut self) -> Result<(), Halt> {
        halting(
            self.order
                .finish(&mut |offset, text| self.tally.report(offset, text)),
        )
    }
}

impl Ordered for Collector<'_> {
    type Deposit = archive::Error;

    fn accept(&mut self, damage: archive::Error) -> Result<(), Halt> {
        self.finish()?;
        self.is_adrift = true;
        self.tally.sink.damage(damage).map_err(sink_failed)
    }
}

struct OccurrenceWorker<'a, 'p> {
    scout: Scout<'a, 'p>,
    probe: Option<&'a Probe>,
    is_foreign: bool,
    grammar: AnyGrammar,
    narrow: OccurrenceTables<u16>,
    wide: OccurrenceTables<u32>,
    all_stats: &'a Mutex<Stats>,
}

struct Scout<'a, 'p> {
    plan: &'a Plan<'p>,
    machine: &'a TrieMachine,
    listing: bool,
    scanners: Scanners,
    stats: Stats,
}

impl Drop for OccurrenceWorker<'_, '_> {
    fn drop(&mut self) {
        lock(self.all_stats).add(&self.scout.stats);
    }
}

impl OccurrenceWorker<'_, '_> {
    fn is_ruled_out(&self, piece: &Piece) -> bool {
        (self.probe.zip(piece.whole_block())).is_some_and(|(probe, block)| {
            piece.starts_line
                && piece.last_byte() == Some(b'\n')
                && !probe.may_match(std::slice::from_ref(block))
        })
    }
}

impl Worker<Collector<'_>> for OccurrenceWorker<'_, '_> {
    fn work(&mut self, item: Item, ticket: Ticket<'_, Collector<'_>>) {
        let piece = match item {
            Ok(piece) => piece,
            Err(error) => return ticket.deposit(error),
        };
        if self.is_ruled_out(&piece) {
            self.scout.stats.blocks_skipped += 1;
            return ticket.in_turn(|collector| collector.pass(&piece));
        }
        ticket.call_for_help();
        let scout = &mut self.scout;
        scout.stats.blocks += 1;
        let unscanned = match (piece.load(&mut self.grammar), &self.grammar) {
            (Err(error), _) => return ticket.deposit(error),
            (Ok(Content::Text(text)), _) => {
                scout.stats.bytes_expanded += if self.is_foreign {
                    text.len() as u64
                } else {
                    0
                };
                if matches!(scout.plan.engine, Engine::Auto | Engine::Expand) {
                    scout.stats.used(Engine::Expand);
                    return ticket.in_turn(|collector| {
                        collector.anchor(&piece)?;
                        collector.take_text(text)
                    });
                }
                scout.search(&piece, &Grammar::of_bytes(text), &mut self.narrow, ticket)
            }
            (Ok(Content::Grammar), AnyGrammar::Narrow(grammar)) => {
                scout.search(&piece, grammar, &mut self.narrow, ticket)
            }
            (Ok(Content::Grammar), AnyGrammar::Wide(grammar)) => {
                scout.search(&piece, grammar, &mut self.wide, ticket)
            }
        };
        let Some(ticket) = unscanned else {
            return;
        };
        scout.stats.used(Engine::Expand);
        ticket.in_turn(|collector| {
            collector.anchor(&piece)?;
            let mut speller = match piece.speller(&self.grammar) {
                Ok(speller) => speller,
                Err(error) => return collector.accept(error),
            };
            while !speller.next_slice().is_empty() {
                scout.stats.bytes_expanded += speller.slice().len() as u64;
                collector.take_text(speller.slice())?;
            }
            Ok(())
        });
    }
}

impl Scout<'_, '_> {
    /// Gives the ticket back if the block is to be expanded.
    fn search<'t, 'c, T: Id>(
        &mut self,
        piece: &Piece,
        grammar: &Grammar<T>,
        tables: &mut OccurrenceTables<T>,
        ticket: Ticket<'t, Collector<'c>>,
    ) -> Option<Ticket<'t, Collector<'c>>> {
        self.stats.add_grammar(grammar);
        match self
            .scanners
            .prepare(self.plan, grammar, piece.expandable_length())
        {
            Ok(None) => return Some(ticket),
            Err(error) => ticket.in_turn(|_| Err(Halt::Failed(error))),
            Ok(Some((stage, scanner))) => {
                self.stats.used(stage.engine());
                let mut occurrences =
                    Occurrences::prepare(grammar, self.machine, self.listing, scanner, tables);
                ticket.in_turn(|collector| {
                    collector.anchor(piece)?;
                    collector.take_tokens(piece, &mut occurrences)
                });
                self.stats.tokens_visited += occurrences.tokens_visited;
            }
        }
        None
    }
}
