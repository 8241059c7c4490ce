//! Running whole processes in turn, and writing Markdown tables of what they took.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Write};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// Every figure is the median of at least so many runs, unless a section says otherwise.
pub const RUNS: usize = 9;
/// Quick commands are run more often, as long as a comparison stays within this time.
const PATIENCE: Duration = Duration::from_millis(600);
const MOST_RUNS: usize = 41;
const LONG_LOG_MEGABYTES: f64 = 500.0;

pub struct Bench {
    corpus: PathBuf,
    scratch: tempfile::TempDir,
}

/// A large scratch file, which is removed when this is dropped.
pub struct Temporary(PathBuf);

impl Deref for Temporary {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl AsRef<OsStr> for Temporary {
    fn as_ref(&self) -> &OsStr {
        self.0.as_os_str()
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

/// Long enough that starting a process does not decide a ratio.
pub struct LongLog {
    pub plain: Temporary,
    pub archive: Temporary,
}

/// A command line. It runs with `LC_ALL=C.UTF-8`, and its output is read through a pipe.
#[derive(Clone, Debug)]
pub struct Run {
    program: PathBuf,
    arguments: Vec<PathBuf>,
    variable: Option<(&'static str, &'static str)>,
}

impl Bench {
    pub fn new(corpus: PathBuf) -> Bench {
        Bench {
            corpus,
            scratch: tempfile::tempdir().expect("a scratch folder"),
        }
    }

    pub fn corpus(&self, name: &str) -> PathBuf {
        self.corpus.join(name)
    }

    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// The scratch file `name`, made from the output of `run` unless it is already there.
    pub fn made(&self, name: &str, run: &Run) -> PathBuf {
        let path = self.scratch(name);
        if !path.exists() {
            let status = run
                .command()
                .stdout(File::create(&path).expect("a scratch file"))
                .status();
            assert!(
                status.is_ok_and(|status| status.success()),
                "{run:?} failed"
            );
        }
        path
    }

    /// `file` compressed by cslp with default settings.
    pub fn archive(&self, file: &Path) -> PathBuf {
        self.made(
            &format!("{}.cslp", name_of(file)),
            &Run::cslp(["compress", "-c"]).arg(file),
        )
    }

    /// The scratch file `name`, written anew as `parts` joined, `copies` times over. Large writes have
    /// the kernel cache it in large pages, which is ripgrep's best case.
    pub fn joined(&self, name: &str, parts: &[PathBuf], copies: usize) -> Temporary {
        const WRITE: usize = 64 << 20;
        let read = |part: &PathBuf| std::fs::read(part).expect("the file is readable");
        let (once, path) = (
            parts.iter().map(read).collect::<Vec<_>>().concat(),
            self.scratch(name),
        );
        let file = File::create(&path).expect("a scratch file");
        let (mut pending, mut file) = (Vec::new(), &file);
        for copy in 1..=copies {
            pending.extend_from_slice(&once);
            let whole = if copy == copies {
                pending.len()
            } else {
                pending.len() / WRITE * WRITE
            };
            for piece in pending[..whole].chunks(WRITE) {
                file.write_all(piece).expect("room for the copies");
            }
            pending.drain(..whole);
        }
        // Writing it back must not compete with what is timed.
        file.sync_all().expect("room for the copies");
        Temporary(path)
    }

    /// `log` repeated to 500 MB or more, and as many copies of its archive.
    pub fn long_log(&self, log: &Path) -> LongLog {
        let copies = (LONG_LOG_MEGABYTES / megabytes(log)).ceil() as usize;
        LongLog {
            plain: self.joined("long.log", &[log.into()], copies),
            archive: self.joined("long.cslp", &[self.archive(log)], copies),
        }
    }

    /// `file` compressed by `zstd -3`.
    pub fn zstd(&self, file: &Path) -> PathBuf {
        self.made(
            &format!("{}.zst", name_of(file)),
            &Run::new("zstd", ["-3", "-c"]).arg(file),
        )
    }
}

impl Run {
    pub fn new(
        program: impl AsRef<OsStr>,
        arguments: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Run {
        Run {
            program: program.as_ref().into(),
            arguments: Vec::new(),
            variable: None,
        }
        .args(arguments)
    }

    pub fn cslp(arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Run {
        Run::new(env!("CARGO_BIN_EXE_cslp"), arguments)
    }

    pub fn is_cslp(&self) -> bool {
        self.program == Path::new(env!("CARGO_BIN_EXE_cslp"))
    }

    pub fn arg(self, argument: impl AsRef<OsStr>) -> Run {
        self.args([argument])
    }

    pub fn args(mut self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Run {
        self.arguments.extend(
            arguments
                .into_iter()
                .map(|argument| argument.as_ref().into()),
        );
        self
    }

    pub fn with_variable(self, name: &'static str, value: &'static str) -> Run {
        Run {
            variable: Some((name, value)),
            ..self
        }
    }

    /// Cargo's library path would slow every program's start, and a search of `PATH` the peers'.
    fn command(&self) -> Command {
        let folders = std::env::var_os("PATH").unwrap_or_default();
        let found = std::env::split_paths(&folders)
            .map(|folder| folder.join(&self.program))
            .find(|path| path.is_file());
        let mut command = Command::new(
            found.unwrap_or_else(|| panic!("{} is not installed", self.program.display())),
        );
        command
            .args(&self.arguments)
            .env("LC_ALL", "C.UTF-8")
            .envs(self.variable)
            .env_remove("LD_LIBRARY_PATH")
            .stdin(Stdio::null());
        command
    }

    /// Standard output. Exit status 1, which means "nothing found", is no failure.
    pub fn output(&self) -> Vec<u8> {
        let output = self
            .command()
            .stderr(Stdio::inherit())
            .output()
            .expect("the command starts");
        assert!(
            matches!(output.status.code(), Some(0 | 1)),
            "{self:?} failed"
        );
        output.stdout
    }

    /// Starts it, and does not wait.
    pub fn start(&self, output: Stdio) -> Child {
        let started = self.command().stdout(output).spawn();
        started.expect("the command starts")
    }

    /// Standard error, as text.
    pub fn messages(&self) -> String {
        let output = self.command().output().expect("the command starts");
        String::from_utf8_lossy(&output.stderr).into_owned()
    }

    /// The wall time of one run, in seconds.
    pub fn seconds(&self) -> f64 {
        let (mut command, mut buffer) = (self.command(), vec![1; 1 << 18]);
        let start = Instant::now();
        let mut child = command
            .stdout(Stdio::piped())
            .spawn()
            .expect("the command starts");
        let mut output = child.stdout.take().expect("a pipe");
        while output.read(&mut buffer).expect("the pipe is readable") > 0 {}
        let status = child.wait().expect("the command ends");
        let elapsed = start.elapsed();
        assert!(matches!(status.code(), Some(0 | 1)), "{self:?} failed");
        elapsed.as_secs_f64()
    }

    /// Peak resident memory in MB, mapped files included. It is read by GNU time, because a child of
    /// this process would inherit this process's own peak.
    pub fn peak_megabytes(&self) -> f64 {
        let report = tempfile::NamedTempFile::new().expect("a scratch file");
        Run::new("time", ["-q", "-f", "%M", "-o"])
            .arg(report.path())
            .arg(&self.program)
            .args(&self.arguments)
            .seconds();
        let kibibytes = std::fs::read_to_string(report.path())
            .ok()
            .and_then(|text| text.trim().parse::<f64>().ok());
        kibibytes.expect("GNU time reports the peak") * 1024.0 / 1e6
    }
}

/// The median seconds of each command, over at least `runs` rounds in which they take turns.
pub fn medians<const N: usize>(commands: [&Run; N], runs: usize) -> [f64; N] {
    let start = Instant::now();
    let mut random = fastrand::Rng::with_seed(1);
    let mut order: [usize; N] = std::array::from_fn(|index| index);
    let mut times: [Vec<f64>; N] = std::array::from_fn(|_| Vec::new());
    while times[0].len() < runs || (start.elapsed() < PATIENCE && times[0].len() < MOST_RUNS) {
        // A command is slowed by a heavy one just before it, so none always has the same place.
        random.shuffle(&mut order);
        for index in order {
            times[index].push(commands[index].seconds());
        }
    }
    times.map(|times| middle(times.into_iter()))
}

pub fn middle(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| {
        (sum + value.ln(), count + 1.0)
    });
    (sum / count).exp()
}

/// The mean, the median and the worst of each column of `rows`, as three rows. Each has `gap` empty
/// cells after its name.
pub fn digest<const N: usize>(
    name: &str,
    gap: usize,
    rows: &[[f64; N]],
    worst: [Worst; N],
) -> [Vec<String>; 3] {
    let column = |column: usize| rows.iter().map(move |row| row[column]);
    let row = |what: &str, figure: &dyn Fn(usize) -> f64| {
        let figures = (0..N).map(|column| format!("**{}**", times(figure(column))));
        let name = format!("**{what} {name}**");
        [name]
            .into_iter()
            .chain(vec![String::new(); gap])
            .chain(figures)
            .collect()
    };
    [
        row("mean", &|at| geometric_mean(column(at))),
        row("median", &|at| middle(column(at))),
        row("worst", &|at| {
            column(at).reduce(worst[at]).unwrap_or(f64::NAN)
        }),
    ]
}

/// Picks the worse of two ratios.
pub type Worst = fn(f64, f64) -> f64;

pub fn name_of(file: &Path) -> String {
    file.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

pub fn megabytes(file: &Path) -> f64 {
    file.metadata()
        .unwrap_or_else(|error| panic!("{}: {error}", file.display()))
        .len() as f64
        / 1e6
}

/// Three significant digits, or all that come before the point.
pub fn figure(value: f64) -> String {
    let decimals = [100.0, 10.0]
        .iter()
        .take_while(|&&bound| value < bound)
        .count();
    format!("{value:.decimals$}")
}

pub fn milliseconds(seconds: f64) -> String {
    figure(seconds * 1e3)
}

pub fn times(ratio: f64) -> String {
    format!("{}x", figure(ratio))
}

/// A Markdown table.
pub struct Table(String);

impl Table {
    pub fn new(headings: &[&str]) -> Table {
        let rule = " --- |".repeat(headings.len());
        Table(format!("{}|{rule}\n", line_of(headings)))
    }

    pub fn rows(&mut self, rows: impl IntoIterator<Item = Vec<String>>) {
        rows.into_iter().for_each(|cells| self.row(cells));
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        let line = line_of(cells);
        eprint!("  {line}");
        self.0 += &line;
    }
}

fn line_of(cells: impl IntoIterator<Item: AsRef<str>>) -> String {
    let cells = cells
        .into_iter()
        .map(|cell| format!(" {} |", cell.as_ref().replace('|', "\\|")));
    format!("|{}\n", cells.collect::<String>())
}

impl std::fmt::Display for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}
