//! What `cslp info --times` says of a text's stamps: their forms, and the share of lines that have one.

use std::io::Read;

use memchr::{memchr, memrchr};
use serde_json::{Value, json};

use crate::archive::{Error, Input, Span};
use crate::time::{FormShare, StampSurvey, TimeReader, TimeRules};

/// So much of a text is read. A longer archive is sampled throughout, and another format at its start.
const MOST_READ: u64 = 256 << 20;
const SAMPLES: u64 = 32;
const SAMPLE_SIZE: u64 = 1 << 20;
/// Rarer forms are left out of the sentences.
const MOST_FORMS: usize = 5;

pub(super) struct Stamps {
    survey: StampSurvey,
    is_sample: bool,
    /// Its blocks have no time ranges by today's rule.
    lacks_ranges: bool,
}

impl Stamps {
    pub(super) fn of(input: Input, rules: &TimeRules) -> Result<Stamps, Error> {
        let mut stamps = Stamps {
            survey: StampSurvey::new(rules, TimeReader::new(rules, input.modified())),
            is_sample: false,
            lacks_ranges: input.catalog().is_some_and(|catalog| {
                let mut blocks = catalog.blocks(0..catalog.len()).flatten();
                catalog.has_filters() && blocks.all(|block| block.time_range().is_none())
            }),
        };
        match input.text_end().map(|end| end.offset.saturating_u64()) {
            Some(size) if size > MOST_READ => stamps.sample(&input, size)?,
            _ => stamps.read_start(input)?,
        }
        Ok(stamps)
    }

    fn sample(&mut self, input: &Input, size: u64) -> Result<(), Error> {
        self.is_sample = true;
        let starts = (0..SAMPLES).map(|number| size / SAMPLES * number);
        for (start, input) in starts.zip(std::iter::from_fn(|| input.again())) {
            let mut text = Vec::new();
            input.write_text(&Span::bytes(start, Some(start + SAMPLE_SIZE)), &mut text)?;
            let first = memchr(b'\n', &text).filter(|_| start > 0);
            let last = memrchr(b'\n', &text);
            let after = |newline: Option<usize>| newline.map_or(0, |at| at + 1);
            self.survey.add(&text[after(first)..after(last)]);
        }
        Ok(())
    }

    fn read_start(&mut self, input: Input) -> Result<(), Error> {
        let (mut reader, mut text) = (input.into_text().take(MOST_READ), Vec::new());
        loop {
            let open = text.len();
            if (&mut reader).take(SAMPLE_SIZE).read_to_end(&mut text)? == 0 {
                break;
            } else if let Some(newline) = memrchr(b'\n', &text[open..]) {
                self.survey.add(&text[..=open + newline]);
                text.drain(..=open + newline);
            }
        }
        self.survey.add(&text);
        self.is_sample = reader.limit() == 0;
        Ok(())
    }

    fn stamped(&self) -> u64 {
        self.survey.shares().iter().map(|share| share.lines).sum()
    }

    /// It is 0% or 100% only for none or all.
    fn percentage(&self, lines: u64) -> String {
        match lines {
            0 => "0%".to_owned(),
            _ if lines == self.survey.lines => "100%".to_owned(),
            _ => {
                let share = 100.0 * lines as f64 / self.survey.lines as f64;
                format!("{:.1}%", share.clamp(0.1, 99.9))
            }
        }
    }

    pub(super) fn sentences(&self) -> Vec<String> {
        let of_all = format!(
            "{} of {} lines{} have a stamp",
            self.percentage(self.stamped()),
            self.survey.lines,
            if self.is_sample { " sampled" } else { "" },
        );
        let of_form = |share: &FormShare| {
            let key = match &share.key[..] {
                "" => String::new(),
                key => format!(", under the key {key}"),
            };
            let example = share.example.replace(char::is_control, " ");
            format!(
                "{} {}{key}, as in: {example}",
                self.percentage(share.lines),
                share.form
            )
        };
        let shares = self.survey.shares();
        let of_ranges = self.lacks_ranges.then(|| {
            "its time ranges are by an older rule, so a window reads every block; \
             cslp compress --recompress renews them"
                .to_owned()
        });
        std::iter::once(of_all)
            .chain(shares.iter().take(MOST_FORMS).map(of_form))
            .chain(self.survey.warnings())
            .chain(of_ranges)
            .collect()
    }

    pub(super) fn json(&self) -> Value {
        let form = |share: FormShare| {
            let key = Some(share.key).filter(|key| !key.is_empty());
            json!({"form": share.form, "key": key, "lines": share.lines, "example": share.example})
        };
        json!({
            "lines_read": self.survey.lines,
            "lines_stamped": self.stamped(),
            "forms": Value::from_iter(self.survey.shares().into_iter().map(form)),
            "warnings": self.survey.warnings(),
        })
    }
}
