//! `cslp templates`: the kinds of message in the selected lines.

use std::io;

use super::print::{Out, Sheet, is_terminal};
use super::run::{Pass, Run, Stopped};
use crate::cli::streams::cells::{Cell, push_harmless};
use crate::search::{Line, Sink};
use crate::templates::{KindCounter, KindOptions, Kinds};

pub(super) fn run(run: &mut Run<'_>) -> Result<(), Stopped> {
    let settings = run.settings;
    let asked = &settings.table;
    if asked.each && settings.json {
        return Err(Stopped::usage(
            "--each prints lines after a number: it does not go with --json",
        ));
    }
    let rules_since = |since| {
        settings
            .questions
            .rules_since(since)
            .map_err(Stopped::usage)
    };
    let only_in = asked
        .new_since
        .map(|since| rules_since(Some(since)))
        .transpose()?;
    let counter = KindCounter::new(KindOptions {
        top: asked.top,
        only_in,
    });
    if !asked.not_in.is_empty() {
        let known = KindCounter::new(KindOptions::default());
        let mut other = run.of_other_files(&asked.not_in, rules_since(None)?);
        other.each_input(|searcher, input, damage| searcher.count_kinds(input, &known, damage))?;
        if other.has_failed {
            // Without all of it, kinds would be called new that are not.
            return Err(Stopped::Said);
        }
        counter.leave_out(&known).map_err(Stopped::failure)?;
    }
    run.pass = if asked.each { Pass::First } else { Pass::Only };
    run.each_input(|searcher, input, damage| searcher.count_kinds(input, &counter, damage))?;
    let kinds = counter.finish();
    match asked.each {
        true => print_each_line(run, &kinds),
        false => print_kinds(&kinds, settings.json, run.inputs > 1),
    }
}

fn print_kinds(kinds: &Kinds, json: bool, names_files: bool) -> Result<(), Stopped> {
    const TITLES: [&str; 8] = [
        "id",
        "count",
        "template",
        "first_line",
        "last_line",
        "pattern",
        "first_file",
        "last_file",
    ];
    let columns = match (json, names_files) {
        (true, true) => 0..8,
        (true, false) => 0..6,
        (false, _) if is_terminal() => 0..3,
        (false, _) => 1..3,
    };
    let sheet = Sheet {
        titles: &TITLES[columns.clone()],
        has_titles: is_terminal() && !kinds.as_slice().is_empty(),
        has_bars: false,
        json,
    };
    Ok(sheet.print(|take| {
        kinds.as_slice().iter().try_for_each(|kind| {
            let numbers = [kind.id, kind.count, kind.first_line, kind.last_line]
                .map(|number| number.to_string());
            let [id, count, first, last] =
                numbers.each_ref().map(|number| Cell::Number(Some(number)));
            let texts = [
                kind.template.as_bytes(),
                kind.pattern.as_bytes(),
                &kind.first_file,
                &kind.last_file,
            ];
            let [template, pattern, first_file, last_file] =
                texts.map(|text| Cell::Text(Some(text)));
            take(
                &[
                    id, count, template, first, last, pattern, first_file, last_file,
                ][columns.clone()],
                kind.count,
            )
        })
    })?)
}

fn print_each_line(run: &mut Run<'_>, kinds: &Kinds) -> Result<(), Stopped> {
    let (terminator, mut searched) = (run.pattern.options().terminator(), Ok(()));
    run.pass = Pass::Second;
    Out::with(|out| {
        let mut printer = EachLine {
            kinds,
            out,
            terminator,
            is_terminal: is_terminal(),
            id: None,
            failure: None,
        };
        searched = run.each_input(|searcher, input, _| searcher.search(input, &mut printer));
        printer.failure.map_or(Ok(()), Err)
    })?;
    searched
}

struct EachLine<'a> {
    kinds: &'a Kinds,
    out: &'a mut Out,
    terminator: u8,
    is_terminal: bool,
    /// Of the last line that started a record.
    id: Option<u64>,
    failure: Option<io::Error>,
}

impl Sink for EachLine<'_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        let text = line
            .text
            .bytes()
            .ok_or_else(|| io::Error::other("a line is longer than 2 GiB"))?;
        if !line.continues_record {
            self.id = self.kinds.id_of(text);
        }
        let Some(id) = self.id.filter(|_| self.failure.is_none()) else {
            return Ok(());
        };
        self.out
            .buffer
            .extend(id.to_string().bytes().chain([b'\t']));
        match self.is_terminal {
            true => push_harmless(
                text.strip_suffix(b"\r").unwrap_or(text),
                &mut self.out.buffer,
            ),
            false => self.out.buffer.extend_from_slice(text),
        }
        self.failure = self.out.end_line(self.terminator).err();
        Ok(())
    }

    /// The first pass has reported it.
    fn damage(&mut self, _: crate::archive::Error) -> io::Result<()> {
        Ok(())
    }
}
