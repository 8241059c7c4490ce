//! Where results go.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::convert::Infallible;
use std::io::{self, Write};
use std::ops::{ControlFlow, Range};
use std::sync::Mutex;

use crate::fields::{LineFacts, values_in};
use crate::pattern::Matcher;
use crate::scan::LineText;
use crate::threads::lock;
use crate::time::Time;
use crate::{Natural, Pattern, PatternError, archive};

/// Receives results in the order of the text, from one thread at a time. An error stops the search
/// at once, and comes back as [`Error::Sink`](super::Error::Sink).
pub trait Sink: Send {
    /// A selected line, or a line of context.
    fn line(&mut self, line: &Line<'_>) -> io::Result<()>;

    /// An occurrence, if [`Options::occurrences`](super::Options) is set.
    fn occurrence(&mut self, _offset: &Natural, _text: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// Asked after each line and occurrence. Once it is true, the search ends without an error.
    fn has_enough(&self) -> bool {
        false
    }

    /// A part of the input is lost. Return `Ok` to search on after it; by default the search fails.
    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        Err(io::Error::other(error))
    }

    /// The input is a stream, and all that has arrived is searched.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// In a [merge](super::Searcher::merge), what follows comes from this input, counted from 0.
    fn switch_to(&mut self, _input: usize) {}

    /// Selected lines that were formatted on a worker. Only the command asks for such.
    #[doc(hidden)]
    fn printed(&mut self, _: &Printed) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// A closure is a sink. It gets an occurrence as a line that has an offset, and just the match for text.
impl<F: FnMut(&Line<'_>) -> io::Result<()> + Send> Sink for F {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        self(line)
    }

    fn occurrence(&mut self, offset: &Natural, text: &[u8]) -> io::Result<()> {
        self(&Line {
            offset: Some(offset),
            ..Line::new(
                LineText::Bytes(text),
                Spans::Known(std::slice::from_ref(&(0..text.len()))),
            )
        })
    }
}

/// A closure as a sink that can end the search.
///
/// ```
/// use std::ops::ControlFlow;
/// use cslp::archive::Input;
/// use cslp::search::{Line, Options, Searcher, Until};
/// use cslp::{Pattern, PatternOptions};
///
/// let pattern = Pattern::new(&["[0-9][0-9]*"], &PatternOptions::default())?;
/// let mut spans = Vec::new();
/// let mut sink = Until::new(|line: &Line<'_>| {
///     spans = line.spans().map_err(std::io::Error::other)?;
///     Ok(ControlFlow::Break(()))
/// });
/// let log = Input::from_bytes("idle\ntook 12 of 300 ms\ntook 7 ms\n");
/// let summary = Searcher::new(&pattern, Options::default())?.search(log, &mut sink)?;
/// assert_eq!((summary.selected.to_u64(), spans), (Some(1), vec![5..7, 11..14]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Until<F> {
    take: F,
    has_enough: bool,
}

impl<F: FnMut(&Line<'_>) -> io::Result<ControlFlow<()>> + Send> Until<F> {
    /// The search ends after the line for which `take` says `Break`.
    pub fn new(take: F) -> Until<F> {
        Until {
            take,
            has_enough: false,
        }
    }
}

impl<F: FnMut(&Line<'_>) -> io::Result<ControlFlow<()>> + Send> Sink for Until<F> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        (self.take)(line).map(|flow| self.has_enough = flow.is_break())
    }

    fn occurrence(&mut self, offset: &Natural, text: &[u8]) -> io::Result<()> {
        (|line: &Line<'_>| self.line(line)).occurrence(offset, text)
    }

    fn has_enough(&self) -> bool {
        self.has_enough
    }
}

/// Consecutive selected lines, as the bytes of the output.
#[doc(hidden)]
#[derive(Default)]
pub struct Printed {
    pub(crate) bytes: Vec<u8>,
    pub(crate) lines: u64,
    pub(crate) matches: u64,
}

/// One line of the results.
#[non_exhaustive]
pub struct Line<'a> {
    /// False for context.
    pub selected: bool,
    /// Counted from 1, if [`Options::line_numbers`](super::Options) is set.
    pub number: Option<&'a Natural>,
    /// Of its first byte, if [`Options::byte_offsets`](super::Options) is set.
    pub offset: Option<&'a Natural>,
    /// Its own stamp's or the nearest earlier one's, if [`Options::line_times`](super::Options) is set.
    pub time: Option<Time>,
    /// It does not directly follow a line that was given. Known only with line numbers or context.
    pub gap_before: bool,
    /// It is in a selected record, and is not that record's first line.
    pub continues_record: bool,
    /// False for a text's last line, if no terminator follows it.
    pub terminated: bool,
    /// Without its terminator.
    pub text: Text<'a>,
    pub(crate) spans: Spans<'a>,
    /// The values of the shown fields, packed.
    pub(crate) fields: &'a [u8],
}

/// Where a line's matches come from.
#[derive(Clone, Copy)]
pub(crate) enum Spans<'a> {
    Known(&'a [Range<usize>]),
    Found(&'a dyn Finder),
}

/// Finds a pattern's matches in a line, on any thread.
pub(crate) trait Finder: Sync {
    fn each(&self, text: &[u8], found: &mut dyn FnMut(Range<usize>)) -> Result<(), PatternError>;
}

/// A pattern, and the matchers that are not in use.
pub(super) struct Matchers<'p>(pub(super) &'p Pattern, pub(super) Mutex<Vec<Matcher<'p>>>);

impl Finder for Matchers<'_> {
    fn each(&self, text: &[u8], found: &mut dyn FnMut(Range<usize>)) -> Result<(), PatternError> {
        let spare = lock(&self.1).pop();
        let mut matcher = spare.unwrap_or_else(|| self.0.matcher());
        let Ok(()) = matcher.matches(text, |span| {
            found(span);
            Ok::<(), Infallible>(())
        });
        let checked = matcher.check();
        lock(&self.1).push(matcher);
        checked
    }
}

impl<'a> Line<'a> {
    /// A selected line of which nothing else is known.
    #[inline]
    pub(super) fn new(text: LineText<'a>, spans: Spans<'a>) -> Line<'a> {
        Line {
            selected: true,
            number: None,
            offset: None,
            time: None,
            gap_before: false,
            continues_record: false,
            terminated: true,
            text: Text::new(text),
            spans,
            fields: &[],
        }
    }

    /// The value of each field of [`Options::shown`](super::Options), or `None` if the line lacks it.
    #[inline]
    pub fn fields(&self) -> impl Iterator<Item = Option<&'a [u8]>> + use<'a> {
        values_in(self.fields)
    }

    #[inline]
    pub(super) fn facts(&self) -> LineFacts<'a> {
        LineFacts {
            number: self.number,
            time: self.time,
        }
    }

    /// Where the pattern matches in the text: what `grep -o` prints of it. They are looked for only
    /// when this is called, and not in a line of more than 2 GiB.
    ///
    /// # Errors
    ///
    /// A Perl pattern has reached one of PCRE2's limits.
    pub fn spans(&self) -> Result<Vec<Range<usize>>, PatternError> {
        let mut spans = Vec::new();
        self.each_span(|span| spans.push(span)).map(|()| spans)
    }

    #[inline]
    pub(crate) fn each_span(
        &self,
        mut found: impl FnMut(Range<usize>),
    ) -> Result<(), PatternError> {
        match self.spans {
            Spans::Known(spans) => spans.iter().cloned().for_each(found),
            Spans::Found(finder) => {
                finder.each(self.text.bytes().unwrap_or_default(), &mut found)?
            }
        }
        Ok(())
    }
}

/// The text of a line. A very long one is expanded only when it is asked for.
pub struct Text<'a> {
    pub(super) text: LineText<'a>,
    expanded: OnceCell<Option<Vec<u8>>>,
}

impl<'a> Text<'a> {
    pub(super) fn new(text: LineText<'a>) -> Text<'a> {
        Text {
            text,
            expanded: OnceCell::new(),
        }
    }

    /// The bytes, or `None` if they are more than 2 GiB.
    #[inline]
    pub fn bytes(&self) -> Option<&[u8]> {
        match self.text {
            LineText::Bytes(bytes) => Some(bytes),
            LineText::Long(text) => self.expanded.get_or_init(|| text.to_bytes()).as_deref(),
        }
    }

    /// At most so many of its first bytes.
    pub(crate) fn start(&self, most: usize) -> Cow<'a, [u8]> {
        self.text.start(most)
    }

    /// Writes the bytes, however many, in constant memory.
    #[inline]
    pub fn write_to<W: Write + ?Sized>(&self, mut out: &mut W) -> io::Result<()> {
        match self.text {
            LineText::Bytes(bytes) => out.write_all(bytes),
            LineText::Long(text) => text.write_to(&mut out),
        }
    }
}
