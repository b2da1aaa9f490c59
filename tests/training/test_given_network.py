"""An instance of the user's in `vigilab.build`, and Lightning's checkpoints and Tuner."""

import copy
import json

import numpy as np
import pytest
import torch
from helpers import SLEEP, SMALL, network_of, noise
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import LearningRateFinder
from pytorch_lightning.tuner import Tuner
from torch import nn

import vigilab
from vigilab.errors import UserError
from vigilab.networks import Network, Shape
from vigilab.networks.adapter import Adapter
from vigilab.networks.saved.describing import describe, outline
from vigilab.training import Classifier

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(many workers|LeafSpec|logging interval|in eval mode|No (positive|negative))",
    "ignore:.*(batches=1|Using padding|resuming|weights_only)",
)
FOLDS = [*SMALL, "data.nights=2", "split=kfold", "split.k=2", "batch_size=8"]


class Small(nn.Module):
    """It keeps none of its arguments under their own names."""

    def __init__(self, n_classes=5, width=4, clip=1000.0, activation=nn.ReLU):
        super().__init__()
        self.limit = clip
        self.body = nn.Sequential(nn.Conv1d(1, width, 50, 50), nn.BatchNorm1d(width), activation())
        self.head = nn.Linear(width, n_classes)

    def forward(self, x):
        return self.head(self.body(x.clamp(-self.limit, self.limit)).mean(-1))


class Tidy(Network):
    def __init__(self, shape, width=4):
        super().__init__(shape)
        self.width = width
        self.conv, self.head = nn.Conv1d(1, width, 50, 50), nn.Linear(width, shape.n_classes)

    def encode(self, windows):
        return self.conv(windows[:, None]).relu().mean(-1)


def layers():
    first = [nn.Conv1d(1, 3, 50, 25, bias=False), nn.BatchNorm1d(3), nn.LeakyReLU(0.3)]
    return nn.Sequential(*first, nn.MaxPool1d(4), nn.Dropout(0.2), nn.Flatten(), nn.LazyLinear(5))


def chambon():
    network_of("braindecode")  # which makes braindecode importable beside a torch for the CPU
    from braindecode.models import SleepStagerChambon2018

    return SleepStagerChambon2018(n_chans=1, sfreq=100, n_conv_chs=3, n_outputs=5, n_times=3000)


def trainer(tmp_path, **settings):
    quiet = {"enable_progress_bar": False, "enable_model_summary": False, "logger": False}
    quiet |= {"enable_checkpointing": False, "max_epochs": 1, "default_root_dir": tmp_path}
    brief = {"limit_train_batches": 2, "limit_val_batches": 1, "num_sanity_val_steps": 0}
    return Trainer(**quiet | brief | settings)


def answers(model):
    return vigilab.score(model, noise(90), rate=100).probabilities


@pytest.mark.parametrize("make", [Small, layers, chambon, lambda: Tidy(SLEEP, width=6)])
def test_the_instance_is_trained_scored_and_saved(tmp_path, make):
    net = make()
    module, data = vigilab.build(net, *FOLDS)
    untrained, first = answers(module), copy.deepcopy(next(net.parameters()))
    assert all(layer.training for layer in net.modules())
    trainer(tmp_path).fit(module, data)
    assert not torch.equal(next(net.parameters()), first)
    assert not np.array_equal(answers(module), untrained)
    np.testing.assert_array_equal(answers(vigilab.save(module, tmp_path / "m")), answers(module))


def test_given_weights_and_frozen_layers_are_kept(tmp_path):
    net = Small()
    net.body[0].requires_grad_(False)
    before = copy.deepcopy(net.state_dict())
    held, _ = vigilab.build(*FOLDS, "model.phases.main.freeze=module.head", network=net)
    module, data = vigilab.build(net, *FOLDS, after=held)
    torch.testing.assert_close(net.state_dict(), before, rtol=0, atol=0)
    trainer(tmp_path).fit(module, data)
    assert torch.equal(net.body[0].weight, before["body.0.weight"])
    assert not torch.equal(net.head.weight, before["head.weight"])


def test_a_trained_instance_is_not_tested_on_whom_it_has_met(tmp_path):
    net = Small()
    first_weights = copy.deepcopy(net.state_dict())
    (module, data), (later, later_data) = (vigilab.build(net, *FOLDS, fold=k) for k in (0, 1))
    trainer(tmp_path).fit(module, data)
    with pytest.raises(UserError, match="a leak"):
        trainer(tmp_path).test(later, later_data)
    new_head = Small()
    new_head.body = net.body
    loaded = vigilab.load_model(vigilab.save(module, tmp_path / "m")).network
    for trained in (net, copy.deepcopy(net), new_head, loaded):
        with pytest.raises(UserError, match=r"whom fold 1 tests: a leak.*new instance"):
            vigilab.build(trained, *FOLDS, fold=1)
    net.load_state_dict(first_weights)
    vigilab.build(net, *FOLDS, fold=1)


@pytest.mark.parametrize("arguments", [{"width": 6}, {"clip": 500.0}, {"activation": nn.ELU}])
def test_arguments_that_cannot_be_read_are_asked_for(arguments):
    """A clip of 500 changes no answer to the probe."""
    network = Adapter(SLEEP, Small(**arguments))
    with pytest.raises(UserError, match="arguments="):
        describe(network, outline(network))
    assert arguments.keys() < describe(network, outline(network), arguments)["module"].keys()


def test_a_change_that_only_the_answers_show_is_refused():
    net = Small()
    net.register_forward_hook(lambda *call: 2 * call[-1])
    scaled = Small()
    scaled.limit = torch.tensor(0.1)
    for network in (Adapter(SLEEP, net), Adapter(SLEEP, scaled)):
        with pytest.raises(UserError, match="cannot tell how to build"):
            describe(network, outline(network))


def test_what_changes_after_build_is_warned_of_or_refused(tmp_path, caplog):
    module, _ = vigilab.build(*FOLDS, net := Small())
    net.steps = 7
    np.testing.assert_array_equal(answers(vigilab.save(module, tmp_path / "m")), answers(module))
    assert "has another steps" in caplog.text
    net.limit = 0.1
    with pytest.raises(UserError, match="another limit"):
        vigilab.save(module, tmp_path / "m")


def test_the_cures_for_unknown_arguments_work(tmp_path, caplog):
    module, data = vigilab.build(Small(width=6), *FOLDS)
    assert "cannot be saved as it is" in caplog.text
    (fitting := trainer(tmp_path)).fit(module, data)
    fitting.save_checkpoint(tmp_path / "a.ckpt")
    with pytest.raises(UserError, match="arguments="):
        vigilab.save(module, tmp_path / "m")
    assert not (tmp_path / "m").exists()
    with pytest.raises(UserError, match="network=MyNet"):
        Classifier.load_from_checkpoint(tmp_path / "a.ckpt")
    loaded = Classifier.load_from_checkpoint(tmp_path / "a.ckpt", network=Small(width=6))
    folder = vigilab.save(loaded, tmp_path / "m", arguments={"width": 6})
    np.testing.assert_array_equal(answers(folder), answers(module))


def test_mistakes_with_an_instance():
    class Local(Small):
        pass

    for net, message in (
        (Small, "not an instance"),
        (Small(n_classes=4), r"Small gives \(2, 4\).*Use 5"),
        (Tidy(Shape(5, 128, 30)), "was made for"),
    ):
        with pytest.raises(UserError, match=message):
            vigilab.build(net, *FOLDS)
    with pytest.raises(UserError, match="top level of a Python file"):
        describe(Adapter(SLEEP, Local()), {})
    with pytest.raises(UserError, match=r"module that vigilab\.build returned"):
        answers(Small())


def test_evaluate_tells_a_module_from_its_earlier_self(tmp_path):
    module, data = vigilab.build(Small(), *FOLDS)
    corpus = ["data=demo", *FOLDS[:3], f"run_dir={tmp_path / 'tested'}"]
    assert set(vigilab.evaluate(module, *corpus).predictions["subject"]) == set(data.fold.test)
    trainer(tmp_path).fit(module, data)
    with pytest.raises(UserError, match="evaluated"):
        vigilab.evaluate(module, *corpus)


@pytest.mark.parametrize(
    ("overrides", "phase"),
    [
        (["model.network.context=4", "model.phases.main.average=2", "balance=weights"], None),
        (["model=onemax_cnn_learned", "model.network.n_filters=8"], "bank"),
        (["model=tinysleepnet", "model.network.context=2", "model.phases.main.freeze=cnn.0"], None),
    ],
)
def test_load_from_checkpoint_gives_the_module_back(tmp_path, overrides, phase):
    module, data = vigilab.build(*FOLDS, *overrides, phase=phase)
    module.lr = 0.02
    (fitting := trainer(tmp_path)).fit(module, data)
    fitting.save_checkpoint(tmp_path / "a.ckpt", weights_only=True)
    loaded = Classifier.load_from_checkpoint(tmp_path / "a.ckpt")
    assert type(loaded) is type(module)
    assert loaded.standalone.card.as_json() == module.standalone.card.as_json()
    torch.testing.assert_close(*(m.standalone.network.state_dict() for m in (loaded, module)))
    np.testing.assert_array_equal(answers(loaded), answers(module))
    for either in (loaded, module):
        torch.manual_seed(0)
        trainer(tmp_path).fit(either, data)
    torch.testing.assert_close(loaded.state_dict(), module.state_dict())


def test_an_old_checkpoint_resumes_and_a_strangers_runs_nothing(tmp_path):
    module, data = vigilab.build(Small(), *FOLDS)
    (fitting := trainer(tmp_path)).fit(module, data)
    fitting.save_checkpoint(path := tmp_path / "a.ckpt")
    stored = torch.load(path, weights_only=True)
    settings = json.loads(stored["vigilab_module"]["settings"])
    for target in ("os.makedirs", "vigilab.training.module.import_module"):
        settings["phase"]["augment"] = {"a": {"_target_": target, "name": str(tmp_path / "ran")}}
        stored["vigilab_module"]["settings"] = json.dumps(settings)
        torch.save(stored, path)
        with pytest.raises(UserError, match="would run that code"):
            Classifier.load_from_checkpoint(path)
    assert not (tmp_path / "ran").exists()
    del stored["vigilab_module"]
    torch.save(stored, path)
    with pytest.raises(UserError, match="ckpt_path="):
        Classifier.load_from_checkpoint(path)
    (resumed := trainer(tmp_path, max_epochs=2)).fit(module, data, ckpt_path=path)
    assert resumed.global_step == 4


SCHEDULES = {
    "{_target_:vigilab.training.schedules.warmup_cosine}": False,
    "{_target_:torch.optim.lr_scheduler.OneCycleLR,max_lr:0.5,pct_start:0.25}": True,
}


@pytest.mark.parametrize(("scheduler", "as_callback"), SCHEDULES.items())
def test_lr_find_sets_the_rate_of_every_group(tmp_path, scheduler, as_callback):
    settings = [f"model.phases.main.scheduler={scheduler}"]
    settings += ["+model.phases.main.lr_scales={body:0.1}"]
    module, data = vigilab.build(net := Small(), *FOLDS, *settings)
    rates, step = [], module.optimizer_step

    def noting_step(epoch, index, optimizer, closure):
        rates.append([group["lr"] for group in optimizer.param_groups])
        step(epoch, index, optimizer, closure)

    module.optimizer_step = noting_step
    before = copy.deepcopy(net.state_dict())
    finder = LearningRateFinder(1e-5, num_training_steps=15, early_stop_threshold=None)
    fitting = trainer(
        tmp_path, limit_train_batches=4, max_epochs=4, callbacks=[finder][:as_callback]
    )
    if not as_callback:
        search = Tuner(fitting).lr_find(module, data, min_lr=1e-5, num_training=15)
        torch.testing.assert_close(net.state_dict(), before)
    fitting.fit(module, data)
    rate = (finder.optimal_lr if as_callback else search).suggestion()
    assert module.lr == rate != 0.001
    assert fitting.global_step == 16
    np.testing.assert_allclose(np.max(rates[-16:], axis=0), [0.1 * rate, rate])
    np.testing.assert_allclose([body / head for body, head in rates], 0.1)


def test_scale_batch_size_sets_the_size_of_the_batches(tmp_path):
    class Sizes(Callback):
        def on_train_batch_start(self, trainer, module, batch, index):
            self.size = len(batch["labels"])

    module, data = vigilab.build(Small(), *FOLDS)
    fitting = trainer(tmp_path, callbacks=[sizes := Sizes()])
    size = Tuner(fitting).scale_batch_size(module, data, init_val=16, max_trials=2)
    fitting.fit(module, data)
    assert size == sizes.size == 32
    assert fitting.global_step == 2
