"""Holds each mutant to the exam, the drills and the port's own benches, until one of them fails."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

from ...golden.parameters import parameters_for
from ...hdl.export import CONTROLLER, controller_for
from ...hdl.microcode.isa import Program
from ...spec.design import Design
from ...spec.errors import CheckError, InputError
from ..benches import modbus
from ..simulator import Simulation, bench_source, compile_verilog
from .bench import Bench
from .drills import Drills
from .exam import Exam
from .journal import Result
from .mutations import CHOICE, CodeMutant, LogicMutant, all_mutants, mutated_verilog
from .syllabus import code_lessons, examined, logic_lessons, scenario_of

_PORT = ("server",)
_LEAST_CELLS = 4


def check_examinable(design: Design) -> None:
    if design.network != "strings" or design.cells < _LEAST_CELLS or not design.sensing.thermometer:
        raise InputError(
            f"{design.source}: the exam is written for a strings network of {_LEAST_CELLS} cells "
            "or more, whose ADC has four inputs; use such a design"
        )


class Examiner:
    """The sound controller has passed the exam and the drills by the time that this exists."""

    def __init__(self, bench: Bench, program: Program, steps: int | None = None) -> None:
        self.bench, design = bench, bench.design
        facts = bench.parameters.station.facts
        first = logic_lessons(design, facts.max_current)
        lessons = first + code_lessons(design, facts.max_current, facts.max_voltage)
        lessons = lessons[:steps]
        self.exam = exam = Exam(bench, scenario_of(design, lessons), lessons)
        self.logic_stops = sum(stop.lesson < len(first) for stop in exam.stops)
        self._first_talk = next(at for at, stop in enumerate(exam.stops) if stop.exchanges)
        self.program = program
        bench.machine.restore(exam.states[0])
        resting = self._to_rest()
        self._drills = Drills(bench, resting, self.program.variables)
        if failed := next(self._drills.failures(resting), None):
            raise CheckError(f"the controller fails a drill: {failed}")

    def drill_failures(self) -> Iterator[str]:
        """From power-up."""
        return self._drills.failures(self._to_rest())

    def _to_rest(self) -> bytes:
        self.exam.sit(0, self._first_talk + 2)
        self.bench.hold_rest()
        self.bench.take_notes()
        return self.bench.machine.save()


class Mutants:
    """Mutant `run` depends only on the design, the seed and that number."""

    def __init__(
        self, design: Design, seed: int, runs: int, on_compile: Callable[[], None] = lambda: None
    ) -> None:
        design = examined(design)
        self._controller = controller = controller_for(parameters_for(design))
        self.mutants = all_mutants(controller, seed)
        chosen = enumerate(self.mutants[:runs], 1)
        self._numbers = {m.site: number for number, m in chosen if isinstance(m, LogicMutant)}
        verilog = mutated_verilog(controller, CONTROLLER, (), self._numbers)
        self.bench = Bench(design, verilog, probed=True, on_compile=on_compile)
        self._examiner = Examiner(self.bench, controller.program)

    def trial(self, run: int) -> Result:
        mutant = self.mutants[run]
        if isinstance(mutant, CodeMutant):
            part, killer = "microcode", self._try_code(mutant)
            reached = any(marks[mutant.address] for marks in self._examiner.exam.fetched.values())
        else:
            part, killer = (*mutant.site[0], "shell")[0], self._try_logic(mutant, run + 1)
            reached = True
        return {
            "run": run,
            "part": part,
            "place": mutant.place,
            "change": mutant.change,
            "killed_by": killer,
            "reached": reached,
        }

    def _try_code(self, mutant: CodeMutant) -> str | None:
        """Skips each stretch that it enters in the sound state, and that never fetches its word."""
        exam, machine, layout = (
            self._examiner.exam,
            self.bench.machine,
            self._examiner.program.layout,
        )
        wrong = layout.const(mutant.instruction._asdict()).as_bits()
        wrong |= (1 - wrong.bit_count() % 2) << layout.size
        place = self.bench.microcode_word(mutant.address)
        starts, astray = list(exam.states), False
        for start, stop in zip(starts, [*starts[1:], len(exam.stops)], strict=True):
            if not astray:
                if not exam.fetched[start][mutant.address]:
                    continue
                machine.restore(exam.states[start])
            sound = machine.word(*place)
            machine.set_word(*place, wrong)
            if failed := exam.sit(start, stop):
                return failed
            machine.set_word(*place, sound)
            astray = machine.save() != exam.states.get(stop)
        return None

    def _try_logic(self, mutant: LogicMutant, number: int) -> str | None:
        examiner, machine = self._examiner, self.bench.machine

        def power_up() -> None:
            machine.restore(examiner.exam.states[0])
            machine[f"controller.{CHOICE}"] = number
            machine.settle()

        power_up()
        if failed := examiner.exam.sit(0, examiner.logic_stops):
            return failed
        power_up()
        if next(examiner.drill_failures(), None):
            return "drills"
        if mutant.site[0][:1] == _PORT and not self._port_passes(self._port_bench, number):
            return "port's bench"
        return None

    @cached_property
    def _port_bench(self) -> Simulation:
        assert self._controller.server
        files = {name: bench_source(name) for name in ("modbus_bench.v", "serial_host.v")}
        files["block.v"] = mutated_verilog(self._controller.server, "block", _PORT, self._numbers)
        simulation = compile_verilog(files, "bench", expose_all=True)
        if not self._port_passes(simulation, 0):
            raise CheckError("the host port fails its bench even without a mutant")
        return simulation

    def _port_passes(self, simulation: Simulation, number: int) -> bool:
        job = (self.bench.design.port, self.bench.parameters.station.facts)
        try:
            simulation.run(modbus.__name__, job, plusargs=[f"+mutant={number}"])
        except CheckError:
            return False
        return True

    def summary(self, results: Sequence[Result]) -> dict[str, Any]:
        parts = Counter(result["part"] for result in results)
        killed = Counter(result["part"] for result in results if result["killed_by"])
        return {
            "possible": len(self.mutants),
            "runs": len(results),
            "killed": killed.total(),
            "parts": [{"part": p, "runs": parts[p], "killed": killed[p]} for p in sorted(parts)],
            "killed_by": dict(Counter(r["killed_by"] for r in results if r["killed_by"])),
            "survivors": [result for result in results if not result["killed_by"]],
        }
