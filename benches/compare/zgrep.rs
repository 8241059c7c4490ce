//! The jobs of a zgrep replacement: other formats, many files, and approximate search.

use std::fs;

use crate::harness::{Bench, RUNS, Run, Table, medians, milliseconds, times};
use crate::queries::{QUERIES, query};
use crate::storing::FEW_RUNS;

pub fn report_formats(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "format of hadoop.log",
        "query",
        "cslp ms",
        "against `rg -z`",
    ]);
    let plain = bench.corpus("hadoop.log");
    for (program, suffix) in [
        ("gzip", "gz"),
        ("zstd", "zst"),
        ("xz", "xz"),
        ("bzip2", "bz2"),
        ("plain", ""),
    ] {
        let packed = match program {
            "plain" => plain.clone(),
            _ => bench.made(
                &format!("hadoop.log.{suffix}"),
                &Run::new(program, ["-c"]).arg(&plain),
            ),
        };
        for query in [&QUERIES[0], &QUERIES[3]] {
            let runs = [
                &query.cslp(bench, &[], &packed),
                &query.ripgrep(bench, "-az", &packed),
            ];
            query.check(bench, &plain, &runs);
            let [cslp, ripgrep] = medians(runs, RUNS);
            table.row([
                program.into(),
                query.kind.into(),
                milliseconds(cslp),
                times(ripgrep / cslp),
            ]);
        }
    }
    format!("## Other formats\n\n{table}")
}

pub fn report_many_files(bench: &Bench) -> String {
    let text = fs::read(bench.corpus("openstack.log")).expect("the corpus is readable");
    let (plain, archives) = (bench.scratch("plain"), bench.scratch("archives"));
    for folder in [&plain, &archives] {
        fs::create_dir(folder).expect("a scratch folder");
        for (part, number) in text.chunks_exact(1_000_000).cycle().zip(0..1000) {
            fs::write(folder.join(format!("{number:04}.log")), part).expect("room for the files");
        }
    }
    Run::cslp(["compress", "-r", "--rm"])
        .arg(&archives)
        .output();
    Run::new("sync", ["-f"]).arg(&plain).output();
    let mut table = Table::new(&["query", "cslp ms", "rg ms", "against rg"]);
    for query in [
        &QUERIES[10],
        &QUERIES[12],
        &QUERIES[13],
        &query("", "", "-lF", "nova"),
    ] {
        let runs = [
            &query.cslp(bench, &["-rh"], &archives),
            &query.ripgrep(bench, "-aI", &plain),
        ];
        let lists_names = query.flags.contains('l');
        let expected = runs[1].clone().arg("--sort=path").output();
        let lines = |output: &[u8]| output.split(|&byte| byte == b'\n').count();
        let output = runs[0].output();
        assert!(
            output == expected || (lists_names && lines(&output) == lines(&expected)),
            "{:?} differs from ripgrep",
            runs[0]
        );
        let [cslp, ripgrep] = medians(runs, RUNS);
        table.row([
            query.label(),
            milliseconds(cslp),
            milliseconds(ripgrep),
            times(ripgrep / cslp),
        ]);
    }
    fs::remove_dir_all(plain).expect("a scratch folder");
    format!("## 1,000 archives of 1 MB of log\n\n{table}")
}

pub fn report_approximate(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "file",
        "pattern",
        "errors",
        "lines",
        "cslp ms",
        "against tre-agrep",
    ]);
    for (log, pattern) in [
        ("hadoop.log", "Conection refused"),
        ("hpc.log", "temprature"),
        ("hpc.log", "node-25"),
    ] {
        let plain = bench.corpus(log);
        for errors in ["1", "2"] {
            let search = Run::cslp(["grep", "-cF", "--max-errors", errors, pattern])
                .arg(bench.archive(&plain));
            let peer = Run::new("tre-agrep", ["-ck", "-E", errors, pattern]).arg(&plain);
            let lines = search.output();
            assert!(lines == peer.output(), "{search:?} differs from tre-agrep");
            let [cslp, agrep] = medians([&search, &peer], FEW_RUNS);
            let cells = [
                String::from_utf8_lossy(&lines).trim().into(),
                milliseconds(cslp),
                times(agrep / cslp),
            ];
            table.row(
                [log.into(), format!("`{pattern}`"), errors.into()]
                    .into_iter()
                    .chain(cells),
            );
        }
    }
    format!("## Approximate search\n\n{table}")
}
