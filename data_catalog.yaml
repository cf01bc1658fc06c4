# The catalog that trendmap uses when it is given none. docs/catalog.md explains every key.
version: 1

datasets:
  demo:
    title: Stratospheric ozone (not real data)
    simulate: ozone
    proxies:
      - columns: [solar, qbo_a, qbo_b, enso]
    model: laine2014
    periods: {before: [1985-01, 1997-01], after: [2000-01, 2021-12]}

  # GOZCARDS v1.01 by NASA JPL (doi:10.5067/MEASURES/GOZCARDS/DATA3006) and the LOTUS proxies by
  # the University of Saskatchewan, from the copies in the LOTUS repository. About 4 MB.
  gozcards:
    title: GOZCARDS stratospheric ozone, 60 S to 60 N
    download: &gozcards_files
      url: https://raw.githubusercontent.com/usask-arg/lotus-regression/6aab53c0b44d198293ed8b65cc66aa0fad396f80/test_data/GOZCARDS/
      files:
        GOZ-Merged-MLP_O3_ev1-01_1979.nc4: sha256:5cd9b4091b4f335b96b8b9248a368f27a2a843ad67b0206113f8315df09a3cf8
        GOZ-Merged-MLP_O3_ev1-01_1980.nc4: sha256:35456d1d2b3d76a9e5f20408d5bb36196a89f7d717f5e3f66f8ef1284bde8059
        GOZ-Merged-MLP_O3_ev1-01_1981.nc4: sha256:92c1bbe51c9356b0887221cfdc5a01e747b0361545d778a9ffdd647f2d65026c
        GOZ-Merged-MLP_O3_ev1-01_1984.nc4: sha256:10aad7cf614e700d4207a52ce9f679eed7a93300b9cfb8804aaf52e1400ab242
        GOZ-Merged-MLP_O3_ev1-01_1985.nc4: sha256:b26d891a77e4e2643b4269e29684d5e6d7f4ed64cfd33fa41f2cbe04ca3b858f
        GOZ-Merged-MLP_O3_ev1-01_1986.nc4: sha256:dd8ca3601b38897615db116800532ae53facbe0fafde9aedb322aa69a32ba65c
        GOZ-Merged-MLP_O3_ev1-01_1987.nc4: sha256:7523ceba053cf5fea7a71e8d98e40cea42181c460ff264be9a81e618df133ff0
        GOZ-Merged-MLP_O3_ev1-01_1988.nc4: sha256:e86997c049094c7ac9cc925a9ad2f9822907d757ab4a94beaa288e33752fd42e
        GOZ-Merged-MLP_O3_ev1-01_1989.nc4: sha256:5990eb0050dbaa14629ff90cde4752625cdc32efd0447d2abcee20ce684a79d3
        GOZ-Merged-MLP_O3_ev1-01_1990.nc4: sha256:80e8897eaabaa5945f471721f0b5ab3ab7f308210e5a3a08e6c883b6ae199ddd
        GOZ-Merged-MLP_O3_ev1-01_1991.nc4: sha256:fe3837718b6972fc8f7357bdd6f9cf1e11f26f206290d5340ebafe2ae927d309
        GOZ-Merged-MLP_O3_ev1-01_1992.nc4: sha256:eda51c8a64b0040604998c2be2c4b03f18495c023010b7ed1563a685402c0a97
        GOZ-Merged-MLP_O3_ev1-01_1993.nc4: sha256:ce624a7937d4475abd80fdf649ab6f31bc630e04247975622881f62523d5379a
        GOZ-Merged-MLP_O3_ev1-01_1994.nc4: sha256:89c6c558905bf6c3939cab08f180d7130dbc5710c5acf1cea0bc17edc358c8c9
        GOZ-Merged-MLP_O3_ev1-01_1995.nc4: sha256:57ba3391b9a5bc404ab0bc87d65f6cb80962285a7babcf5968f11014fef579db
        GOZ-Merged-MLP_O3_ev1-01_1996.nc4: sha256:a851ecccc94705c9922c7a7e48c89ea0a65e606de2be438b08670bd0436f84d3
        GOZ-Merged-MLP_O3_ev1-01_1997.nc4: sha256:da2afb01de1f383d0076590f1f8c260b72f316c064060fffe9a4e4b9b0ec4e13
        GOZ-Merged-MLP_O3_ev1-01_1998.nc4: sha256:f997eb22fd445f55e772915fe3dae8df03ab9a306a5c80323e77a3756187bcb2
        GOZ-Merged-MLP_O3_ev1-01_1999.nc4: sha256:1c477e6db398f1f4107728ff90428b641d542851fc6f5238b0b3a1f123e4f2bd
        GOZ-Merged-MLP_O3_ev1-01_2000.nc4: sha256:086a017b296a6c24abd26cbaa4008104ee93225ec0b9f9d90d30f906ceec5914
        GOZ-Merged-MLP_O3_ev1-01_2001.nc4: sha256:da1d0f985c70024f357a06f354c6f468525e4b8d9f6a355523cb4d66877885ad
        GOZ-Merged-MLP_O3_ev1-01_2002.nc4: sha256:c7080f1f6576a6e8712c39f0436d667ecd6575d9dfc86ff631f61468d9bc6782
        GOZ-Merged-MLP_O3_ev1-01_2003.nc4: sha256:2da2e31958c74798a5801e909656ec8a8fe05415df7b49e60e96a838868b13cc
        GOZ-Merged-MLP_O3_ev1-01_2004.nc4: sha256:491aca96dc796923a46fba6f9bb5ed9fada353fe4726de7f327ed13fba1c34d3
        GOZ-Merged-MLP_O3_ev1-01_2005.nc4: sha256:9d7fe8dd1556a0dfb1d08a865a3e6c6940382b3a15a7e046058f066a5bed07a8
        GOZ-Merged-MLP_O3_ev1-01_2006.nc4: sha256:7261b59dab8bc7cbe64a3b075d5821aaff1e8c108fbb15b7a09c704249fa3d2a
        GOZ-Merged-MLP_O3_ev1-01_2007.nc4: sha256:6b9e99f139cf06fa3d09689685f24d3c804f89fad3a51471d612f828dd67e7d4
        GOZ-Merged-MLP_O3_ev1-01_2008.nc4: sha256:7a68442ef65a6eee38ff9ff31fd3074fb1839a2f2fb3e1364ce73db9c2143e29
        GOZ-Merged-MLP_O3_ev1-01_2009.nc4: sha256:f6f45b42284fc9e768ae8e0df13b945dcbd45df3c4f4fa4561cdedaf3e1e9cca
        GOZ-Merged-MLP_O3_ev1-01_2010.nc4: sha256:80c319e1c9c281b5c4b653e4d2cc9b6464b3901defbf8c1dc04d2f2de6c04994
        GOZ-Merged-MLP_O3_ev1-01_2011.nc4: sha256:dbb4ed4c65b85b73a1ff2c5364f8b47d4d426f51e5e610c8a884002b5da66ef4
        GOZ-Merged-MLP_O3_ev1-01_2012.nc4: sha256:7dc8537202ca051671b0eaf30caf87ae236c34f784905879aa8eee36dc858ea8
    group: Merged
    variable: average
    uncertainty: std_error
    select: {time: [1984-01, 2012-12], lat: [-60, 60], lev: [1, 100]}
    proxies: &lotus_proxies
      - download:
          url: https://raw.githubusercontent.com/usask-arg/lotus-regression/6aab53c0b44d198293ed8b65cc66aa0fad396f80/src/LOTUS_regression/predictors/data/
          files:
            pred_baseline_pwlt.csv: sha256:25fd52f61b219cc225b4f16b995e2bee2a7ac8fffb879a32a759bbd13b8acea5
        columns: [solar, qboA, qboB, enso]
    model: ozone
    periods: &ozone_periods {before: [1985-01, 1997-01], after: [1997-01, 2011-12]}

  gozcards-global:
    title: GOZCARDS ozone, all latitudes and levels
    download: *gozcards_files
    group: Merged
    variable: average
    uncertainty: std_error
    proxies: *lotus_proxies
    model: ozone
    periods: *ozone_periods
