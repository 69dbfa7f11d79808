//! Sparse logistic regression: which of 30 measurements of a tumour tell whether it is benign?
//!
//! Usage: `cargo run --example logistic -- data/wdbc.csv`
//!
//! It minimizes the mean of log(1 + exp(−yᵢ(aᵢᵀw + b))) plus λ‖w‖₁, for falling strengths λ. Each
//! solve starts from the last, and the intercept b is not penalized.

use regopt::{Options, Regularizer, Report, Solver, Status};
use std::error::Error;
use std::process::ExitCode;

/// Labelled samples, whose features have mean 0 and variance 1.
#[derive(Debug)]
pub struct Data {
    /// The names of the features.
    pub names: Vec<String>,
    /// The features of each sample, and then a 1 for the intercept.
    pub rows: Vec<Vec<f64>>,
    /// +1 or −1 for each sample.
    pub labels: Vec<f64>,
}

/// The cells of a line, without spaces and quotes around them.
fn cells(line: &str, separator: char) -> impl Iterator<Item = &str> {
    line.split(separator).map(|cell| cell.trim().trim_matches('"'))
}

impl Data {
    /// Reads a CSV text with a header, whose last column is a label of 0 or 1.
    pub fn parse(text: &str) -> Result<Self, Box<dyn Error>> {
        // Spreadsheets differ in their line ends, separators and quotes, and pad with empty cells.
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let separator = ['\t', ';'].into_iter().find(|&c| text.contains(c)).unwrap_or(',');
        let lines = text.split(['\n', '\r']).map(|line| line.trim_end_matches([separator, ' ']));
        let mut lines = (1..).zip(lines).filter(|(_, line)| !line.is_empty());
        let (_, header) = lines.next().ok_or("there is no header")?;
        let mut names: Vec<String> = cells(header, separator).map(String::from).collect();
        names.pop();
        let mut data = Self { names, rows: Vec::new(), labels: Vec::new() };
        for (number, line) in lines {
            data.push(cells(line, separator)).map_err(|error| format!("line {number}: {error}"))?;
        }
        if data.rows.is_empty() {
            return Err("there are no samples".into());
        }
        data.standardize();
        Ok(data)
    }

    fn push<'t>(&mut self, cells: impl Iterator<Item = &'t str>) -> Result<(), Box<dyn Error>> {
        let number = |cell: &str| cell.parse().map_err(|_| format!("{cell:?} is not a number"));
        let mut row: Vec<f64> = cells.map(number).collect::<Result<_, _>>()?;
        if row.len() != self.names.len() + 1 || !row.iter().all(|entry| entry.is_finite()) {
            return Err(format!("expected {} finite numbers", self.names.len() + 1).into());
        }
        self.labels.push(match row.pop() {
            Some(1.0) => 1.0,
            Some(0.0) => -1.0,
            _ => return Err("the label, in the last column, must be 0 or 1".into()),
        });
        row.push(1.0);
        self.rows.push(row);
        Ok(())
    }

    fn standardize(&mut self) {
        let count = self.rows.len() as f64;
        for j in 0..self.names.len() {
            let mean = self.rows.iter().map(|row| row[j]).sum::<f64>() / count;
            let variance = self.rows.iter().map(|row| (row[j] - mean).powi(2)).sum::<f64>() / count;
            let deviation = if variance > 0.0 { variance.sqrt() } else { 1.0 };
            self.rows.iter_mut().for_each(|row| row[j] = (row[j] - mean) / deviation);
        }
    }

    /// yᵢ(aᵢᵀw + b) of each sample, which is positive where `x` = (w, b) classifies it rightly.
    fn margins(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        let score = move |row: &[f64]| row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
        self.rows.iter().zip(&self.labels).map(move |(row, label)| label * score(row))
    }

    /// Returns the mean loss at `x`, and writes its gradient.
    fn loss(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let count = self.rows.len() as f64;
        let mut loss = 0.0;
        gradient.fill(0.0);
        for ((margin, row), label) in self.margins(x).zip(&self.rows).zip(&self.labels) {
            // log(1 + exp(−margin)), in a form that cannot overflow.
            loss += (-margin).max(0.0) + (-margin.abs()).exp().ln_1p();
            let slope = -label / (1.0 + margin.exp()) / count;
            gradient.iter_mut().zip(row).for_each(|(gradient, a)| *gradient += slope * a);
        }
        loss / count
    }
}

/// The solution for one strength.
#[derive(Debug)]
pub struct Fit {
    /// λ.
    pub strength: f64,
    /// w, and then b.
    pub x: Vec<f64>,
    /// How the solve went.
    pub report: Report,
}

/// Fits the data for each strength in turn.
pub fn fit_path(data: &Data, strengths: &[f64]) -> Result<Vec<Fit>, Box<dyn Error>> {
    let features: Vec<usize> = (0..data.names.len()).collect();
    let mut x = vec![0.0; features.len() + 1];
    let mut solver = Solver::new(x.len())?;
    solver.slices().set_objective_combined(|x, gradient| Ok(data.loss(x, gradient)));
    solver.set_selected(Some(&features))?;
    solver.set_options(&Options::new().warm_start(true).atol(1e-8))?;

    let mut path = Vec::new();
    for &strength in strengths {
        solver.set_regularizer(Regularizer::L1(strength))?;
        let report = solver.slices().solve(&mut x)?;
        if report.status != Status::FirstOrder {
            return Err(report.explanation().into());
        }
        path.push(Fit { strength, x: x.clone(), report });
    }
    Ok(path)
}

fn run() -> Result<(), Box<dyn Error>> {
    let file = std::env::args_os().nth(1).ok_or("give a CSV file, such as data/wdbc.csv")?;
    let text = std::fs::read_to_string(&file).map_err(|error| format!("{file:?}: {error}"))?;
    let data = Data::parse(&text)?;
    for Fit { strength, x, report } in fit_path(&data, &[0.3, 0.1, 0.03, 0.01])? {
        let right = data.margins(&x).filter(|&margin| margin > 0.0).count();
        println!(
            "λ = {strength}: objective {:.8} after {} evaluations; {right} of {} samples right",
            report.objective,
            report.objective_evals,
            data.rows.len()
        );
        for (name, coefficient) in data.names.iter().zip(&x).filter(|(_, x)| **x != 0.0) {
            println!("    {name:<24}{coefficient:>8.4}");
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("logistic: {error}");
            ExitCode::FAILURE
        }
    }
}
