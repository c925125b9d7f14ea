// The force on the pole of TEAM problem 20, for GetDP. See getdp.py, which writes data.pro.
// It is the A-formulation with a tree-cotree gauge, on the quarter x >= 0, y >= 0.

Include "data.pro";

Group {
  Air = Region[AIR];
  Coil = Region[COIL];
  Pole = Region[POLE];
  Steel = Region[{POLE, YOKE}];
  Linear = Region[{Air, Coil}];
  All3D = Region[{Linear, Steel}];
  Wall = Region[WALL];
}

Function {
  mu0 = 4e-7 * Pi;
  size[] = Sqrt[SquNorm[$1] + 1e-18];
  secant[] = InterpolationLinear[$1]{List[STEEL]} / $1;
  excess[] = (dInterpolationLinear[$1]{List[STEEL]} - secant[$1]) / $1^2;

  outwards[] = Vector[Max[X[] - CORNER, 0], Max[Y[] - CORNER, 0], 0];
  j[] = DENSITY * Unit[Vector[0, 0, 1] /\ outwards[]];

  stress[] = (SquDyadicProduct[$1] - SquNorm[$1] * TensorDiag[0.5, 0.5, 0.5]) / mu0;
}

Jacobian { { Name Vol; Case { { Region All; Jacobian Vol; } } } }

Integration {
  { Name Gauss;
    Case { { Type Gauss; Case { { GeoElement Tetrahedron; NumberOfPoints POINTS; } } } }
  }
}

Constraint {
  { Name OnWall; Case { { Region Wall; Value 0; } } }
  { Name Tree; Case { { Region All3D; SubRegion Wall; Value 0; } } }
  { Name OnPole; Case { { Region Pole; Value 1; } } }
}

FunctionSpace {
  { Name Potential; Type Form1;
    BasisFunction {
      { Name e; NameOfCoef ae; Function BF_Edge; Support All3D; Entity EdgesOf[All]; }
      If (ORDER == 2)
        { Name f; NameOfCoef af; Function BF_Edge_3F_a; Support All3D; Entity FacetsOf[All]; }
        { Name g; NameOfCoef ag; Function BF_Edge_3F_b; Support All3D; Entity FacetsOf[All]; }
      EndIf
    }
    Constraint {
      { NameOfCoef ae; EntityType EdgesOf; NameOfConstraint OnWall; }
      { NameOfCoef ae; EntityType EdgesOfTreeIn; EntitySubType StartingOn; NameOfConstraint Tree; }
      If (ORDER == 2)
        { NameOfCoef af; EntityType FacetsOf; NameOfConstraint OnWall; }
        { NameOfCoef ag; EntityType FacetsOf; NameOfConstraint OnWall; }
      EndIf
    }
  }
  // Its gradient takes the divergence out of j in the faceted coil, as the gauge needs.
  { Name Correction; Type Form0;
    BasisFunction { { Name n; NameOfCoef cn; Function BF_Node; Support Coil; Entity NodesOf[All]; } }
    Constraint { { NameOfCoef cn; EntityType NodesOf; NameOfConstraint OnWall; } }
  }
  // The eggshell: 1 on the pole, and 0 one element away.
  { Name Weight; Type Form0;
    BasisFunction {
      { Name n; NameOfCoef wn; Function BF_GroupOfNodes; Support Air; Entity GroupsOfNodesOf[Pole]; }
    }
    Constraint { { NameOfCoef wn; EntityType GroupsOfNodesOf; NameOfConstraint OnPole; } }
  }
}

Formulation {
  { Name Source; Type FemEquation;
    Quantity {
      { Name c; Type Local; NameOfSpace Correction; }
      { Name w; Type Local; NameOfSpace Weight; }
    }
    Equation {
      Integral { [Dof{d c}, {d c}]; In Coil; Jacobian Vol; Integration Gauss; }
      Integral { [-j[], {d c}]; In Coil; Jacobian Vol; Integration Gauss; }
      Integral { [0 * Dof{w}, {w}]; In Air; Jacobian Vol; Integration Gauss; }
    }
  }
  { Name Field; Type FemEquation;
    Quantity {
      { Name a; Type Local; NameOfSpace Potential; }
      { Name c; Type Local; NameOfSpace Correction; }
      { Name w; Type Local; NameOfSpace Weight; }
    }
    Equation {
      Integral { [1 / mu0 * Dof{d a}, {d a}]; In Linear; Jacobian Vol; Integration Gauss; }
      Integral { [secant[size[{d a}]] * Dof{d a}, {d a}];
        In Steel; Jacobian Vol; Integration Gauss; }
      Integral { JacNL[excess[size[{d a}]] * SquDyadicProduct[{d a}] * Dof{d a}, {d a}];
        In Steel; Jacobian Vol; Integration Gauss; }
      Integral { [{d c} - j[], {a}]; In Coil; Jacobian Vol; Integration Gauss; }
    }
  }
}

Resolution {
  { Name Newton;
    System {
      { Name S; NameOfFormulation Source; }
      { Name A; NameOfFormulation Field; }
    }
    Operation {
      Generate[S]; Solve[S];
      InitSolution[A];
      IterativeLoop[MOST_STEPS, TOLERANCE, 1] {
        GenerateJac[A]; SolveJac[A];
      }
      PostOperation[Pull];
    }
  }
}

PostProcessing {
  { Name Results; NameOfFormulation Field;
    Quantity {
      { Name pull;
        Value {
          Integral { [CompZ[stress[{d a}] * {d w}]]; In Air; Jacobian Vol; Integration Gauss; }
        }
      }
    }
  }
}

PostOperation {
  { Name Pull; NameOfPostProcessing Results;
    Operation { Print[pull[Air], OnGlobal, Format Table, File "pull.txt"]; }
  }
}
