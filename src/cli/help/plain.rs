//! A manual page as plain text. It knows the little roff that our pages use, so it needs no `man`.

const WIDTH: usize = 79;
/// Of a section's text, and again of the text under a tag.
const STEP: usize = 4;
const ESCAPES: [(&str, &str); 10] = [
    (r"\-", "-"),
    (r"\(aq", "'"),
    (r"\(dq", "\""),
    (r"\(ha", "^"),
    (r"\(ti", "~"),
    (r"\(bu", "-"),
    (r"\fB", ""),
    (r"\fI", ""),
    (r"\fR", ""),
    // Last, since what it leaves must not be read again.
    (r"\e", r"\"),
];

pub(super) fn text_of(roff: &str) -> String {
    let mut page = Page::default();
    for line in roff.lines() {
        match line.strip_prefix('.') {
            Some(request) => page.obey(request),
            None => page.write(line),
        }
    }
    page.end_line();
    page.text
}

#[derive(Default)]
struct Page {
    text: String,
    /// The line that is being filled, with its indent.
    line: String,
    /// Where a paragraph starts, and each outer such place.
    margin: usize,
    outer_margins: Vec<usize>,
    indent: usize,
    is_tag_next: bool,
    is_verbatim: bool,
    is_under_heading: bool,
}

impl Page {
    fn obey(&mut self, request: &str) {
        let (name, rest) = request.split_once(' ').unwrap_or((request, ""));
        let arguments = arguments(rest);
        match name {
            "SH" | "SS" => {
                self.start_paragraph(if name == "SH" { 0 } else { STEP / 2 });
                self.write(&arguments.join(" "));
                self.end_line();
                (self.margin, self.indent, self.is_under_heading) = (STEP, STEP, true);
            }
            "PP" | "TP" => {
                self.start_paragraph(self.margin);
                self.is_tag_next = name == "TP";
            }
            "IP" => {
                self.start_paragraph(self.margin);
                let mark = arguments.first();
                mark.into_iter().for_each(|mark| self.write(mark));
                self.indent += mark.map_or(STEP, |_| 2);
            }
            "RS" => self
                .outer_margins
                .push(std::mem::replace(&mut self.margin, self.indent)),
            "RE" => self.margin = self.outer_margins.pop().unwrap_or(STEP),
            "br" | "nf" | "EX" | "fi" | "EE" => {
                self.end_line();
                self.is_verbatim = matches!(name, "nf" | "EX");
            }
            "B" | "I" => self.write(&arguments.join(" ")),
            "BR" | "BI" | "IR" | "IB" | "RB" | "RI" => self.write(&arguments.concat()),
            _ => {}
        }
    }

    fn start_paragraph(&mut self, indent: usize) {
        self.end_line();
        if !(self.text.is_empty() || self.is_under_heading) {
            self.text.push('\n');
        }
        self.indent = indent;
    }

    fn write(&mut self, roff: &str) {
        let replace =
            |text: String, (escape, meaning): &(&str, &str)| text.replace(escape, meaning);
        let text = ESCAPES.iter().fold(roff.to_owned(), replace);
        self.is_under_heading = false;
        if self.is_verbatim {
            self.line = " ".repeat(self.indent) + &text;
            return self.end_line();
        }
        for word in text.split_whitespace() {
            if self.line.len() + 1 + word.len() > WIDTH {
                self.end_line();
            }
            let gap = if self.line.is_empty() { self.indent } else { 1 };
            self.line.extend([&" ".repeat(gap), word]);
        }
        if std::mem::take(&mut self.is_tag_next) {
            self.end_line();
            self.indent += STEP;
        }
    }

    fn end_line(&mut self) {
        if !self.line.is_empty() {
            self.text.extend([self.line.trim_end(), "\n"]);
            self.line.clear();
        }
    }
}

/// Blanks separate them, except between double quotes.
fn arguments(mut rest: &str) -> Vec<&str> {
    let next = || {
        rest = Some(rest.trim_start()).filter(|rest| !rest.is_empty())?;
        let argument;
        (argument, rest) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
            None => rest.split_once(' ').unwrap_or((rest, "")),
        };
        Some(argument)
    };
    std::iter::from_fn(next).collect()
}
