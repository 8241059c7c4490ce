//! `cslp grep --pattern-archive`: finds one archive's text inside others.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::Natural;
use crate::archive::without_code;
use crate::cli::streams::files::{is_stdin, open};
use crate::cli::streams::message::{name_of, say, say_of, wrong_usage};
use crate::cli::streams::output;
use crate::fcpm::{Engine, Error, Event, Joiner, Occurrences, Offsets, Pattern, Query, Stats};

/// What to print for each file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Report {
    Offsets,
    Progressions,
    Count,
    Quiet,
    FilesWithMatches,
    FilesWithoutMatch,
}

impl Report {
    fn lists_occurrences(&self) -> bool {
        matches!(self, Report::Offsets | Report::Progressions)
    }
}

/// The flags of `cslp grep` that have a meaning with a compressed pattern, resolved.
#[derive(Debug)]
pub(crate) struct Request {
    pub(crate) pattern: PathBuf,
    /// Directories are already walked, and `-` is standard input. What the walk could not read
    /// comes with the error, to be reported in its turn.
    pub(crate) files: Vec<(PathBuf, Option<io::Error>)>,
    /// The name given to `--engine`, if any.
    pub(crate) engine: Option<String>,
    pub(crate) report: Report,
    pub(crate) at: Option<Natural>,
    pub(crate) max_count: Option<Natural>,
    pub(crate) with_file_name: bool,
    pub(crate) null_after_name: bool,
    /// The name shown for standard input.
    pub(crate) label: Option<String>,
    pub(crate) no_messages: bool,
    pub(crate) stats: bool,
    pub(crate) threads: Option<NonZeroUsize>,
}

pub(crate) fn run(mut request: Request) -> ExitCode {
    let engine = match checked_engine(&request) {
        Ok(engine) => engine,
        Err(mistake) => return wrong_usage(mistake),
    };
    if request.at.is_some() && request.report.lists_occurrences() {
        request.report = Report::Quiet;
    }
    let pattern = match open(&request.pattern)
        .map_err(Error::from)
        .and_then(Pattern::new)
    {
        Ok(pattern) => pattern,
        Err(error) => {
            say_of(&request.pattern, error);
            return ExitCode::from(2);
        }
    };
    let files = std::mem::take(&mut request.files);
    let out = match output::stdout() {
        Ok(out) => BufWriter::new(out),
        Err(error) => return write_error(&error),
    };
    let mut run = Job {
        request: &request,
        out,
        joiner: Joiner::default(),
        found: false,
        trouble: false,
    };
    let query = Query {
        engine,
        at: request.at.clone(),
        threads: request.threads,
    };
    let mut stats = Stats::of_reading(&pattern);
    for (file, unreadable) in files {
        if let Some(error) = unreadable {
            run.complain(&file, &Error::Archive(error.into()));
        } else if let Err(error) = run.search(&file, &pattern, &query, &mut stats) {
            return write_error(&error);
        }
        if run.is_answered() {
            break;
        }
    }
    if let Err(error) = output::confirm(run.out.get_ref()) {
        return write_error(&error);
    }
    if request.stats {
        print_stats(engine, &stats);
    }
    ExitCode::from(match run.trouble && !run.is_answered() {
        true => 2,
        false => u8::from(!run.found),
    })
}

fn write_error(error: &io::Error) -> ExitCode {
    say(format_args!("write error: {}", without_code(error)));
    ExitCode::from(2)
}

/// The engine, unless the flags contradict it or each other.
fn checked_engine(request: &Request) -> Result<Engine, String> {
    let name = request.engine.as_deref().unwrap_or("auto");
    let Some(engine) = Engine::ALL
        .into_iter()
        .find(|engine| engine.to_string() == name)
    else {
        let names = Engine::ALL.map(|engine| engine.to_string()).join(", ");
        return Err(format!(
            "engine {name} cannot search for a compressed pattern; choose from {names}"
        ));
    };
    let counts_past_one = request
        .max_count
        .as_ref()
        .is_none_or(|most| *most > Natural::ONE);
    if engine == Engine::Krs
        && request.report == Report::Count
        && request.at.is_none()
        && counts_past_one
    {
        return Err(
            "engine krs finds one occurrence and cannot count them; use engine auto".into(),
        );
    }
    if is_stdin(&request.pattern) && request.files.iter().any(|(file, _)| is_stdin(file)) {
        return Err("the pattern and the text cannot both come from standard input".into());
    }
    Ok(engine)
}

fn print_stats(engine: Engine, stats: &Stats) {
    let engine = match engine {
        Engine::Auto if stats.recompressed => Engine::Recompression.to_string(),
        Engine::Auto => "scan".to_owned(),
        named => named.to_string(),
    };
    let lines = format!(
        "engine: {engine}\ntokens visited: {}\nbytes expanded: {}\n",
        stats.tokens_visited, stats.bytes_expanded
    );
    // If this fails, there is nowhere left to say so.
    let _ = io::stderr().write_all(lines.as_bytes());
}

struct Job<'a> {
    request: &'a Request,
    out: BufWriter<File>,
    joiner: Joiner,
    found: bool,
    trouble: bool,
}

impl Job<'_> {
    fn is_answered(&self) -> bool {
        self.found && self.request.report == Report::Quiet
    }

    /// Fails only if the output does.
    fn search(
        &mut self,
        file: &Path,
        pattern: &Pattern,
        query: &Query,
        stats: &mut Stats,
    ) -> io::Result<()> {
        let request = self.request;
        let one_is_enough = request.at.is_some()
            || !(request.report.lists_occurrences() || request.report == Report::Count);
        let limits = [
            request.max_count.clone(),
            one_is_enough.then_some(Natural::ONE),
        ];
        let most = limits.into_iter().flatten().min();
        let (mut count, mut written) = (Natural::ZERO, Ok(()));
        let searched = open(file).map_err(Error::from).and_then(|text| {
            if most == Some(Natural::ZERO) {
                return Ok(());
            }
            pattern.search(text, query, stats, &mut |event| {
                match event {
                    Event::Found(found) => {
                        written = self.take(file, &found, &mut count, most.as_ref())
                    }
                    Event::Damage(damage) => self.complain(file, &damage.into()),
                }
                match written.is_err() || most.as_ref() == Some(&count) {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
            })
        });
        written?;
        let last = self.joiner.finish();
        self.write_progression(file, last)?;
        self.found |= !count.is_zero();
        match searched {
            Ok(()) => self.conclude(file, &count)?,
            Err(error) => self.complain(file, &error),
        }
        self.out.flush()
    }

    /// Counts more occurrences, and prints them if they are wanted.
    fn take(
        &mut self,
        file: &Path,
        found: &Occurrences,
        count: &mut Natural,
        most: Option<&Natural>,
    ) -> io::Result<()> {
        let mut new = match &self.request.at {
            Some(at) => u64::from(found.contains(at)).into(),
            None => found.count(),
        };
        if let Some(most) = most {
            new = new.min(most - count);
        }
        *count += &new;
        match self.request.report {
            Report::Offsets => {
                for (_, offset) in (0..new.saturating_u64()).zip(found.iter()) {
                    self.write_line(file, offset)?;
                }
            }
            Report::Progressions => {
                let mut stored = found.stored_progressions();
                while !new.is_zero()
                    && let Some(mut offsets) = stored.next()
                {
                    offsets.count = offsets.count.min(new.clone());
                    new = &new - &offsets.count;
                    let ended = self.joiner.push(&offsets);
                    self.write_progression(file, ended)?;
                }
            }
            _ => {}
        }
        self.out.flush()
    }

    fn conclude(&mut self, file: &Path, count: &Natural) -> io::Result<()> {
        match self.request.report {
            Report::Count => self.write_line(file, count),
            Report::FilesWithMatches if !count.is_zero() => self.write_name(file, b'\n'),
            Report::FilesWithoutMatch if count.is_zero() => self.write_name(file, b'\n'),
            _ => Ok(()),
        }
    }

    /// As in grep, `-s` silences only what is wrong with a file, and not with the request.
    fn complain(&mut self, file: &Path, error: &Error) {
        self.trouble = true;
        if !(self.request.no_messages && matches!(error, Error::Archive(_))) {
            say_of(file, error);
        }
    }

    fn write_progression(&mut self, file: &Path, offsets: Option<Offsets>) -> io::Result<()> {
        offsets.map_or(Ok(()), |Offsets { first, step, count }| {
            self.write_line(file, format_args!("{first} {step} {count}"))
        })
    }

    fn write_line(&mut self, file: &Path, numbers: impl Display) -> io::Result<()> {
        if self.request.with_file_name {
            self.write_name(file, b':')?;
        }
        writeln!(self.out, "{numbers}")
    }

    fn write_name(&mut self, file: &Path, separator: u8) -> io::Result<()> {
        match (is_stdin(file), &self.request.label) {
            (true, Some(label)) => self.out.write_all(label.as_bytes())?,
            (true, None) => self.out.write_all(name_of(file).as_bytes())?,
            (false, _) => self.out.write_all(file.as_os_str().as_encoded_bytes())?,
        }
        self.out.write_all(&[if self.request.null_after_name {
            0
        } else {
            separator
        }])
    }
}
